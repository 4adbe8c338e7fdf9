package dev.medallion.formats.internal.text;

import java.io.IOException;
import java.util.Iterator;
import java.util.NoSuchElementException;
import java.util.Objects;
import org.jspecify.annotations.Nullable;

/**
 * Reads a file's records in order. A failure to read is a {@code MedallionException} that names the
 * file.
 */
public final class RecordReader<T> implements Iterator<T>, AutoCloseable {
  interface Scanner<T> {
    @Nullable T next() throws IOException;
  }

  private final TextFile file;
  private final ByteCursor cursor;
  private final Scanner<T> scanner;
  private @Nullable T ahead;
  private boolean ended;

  RecordReader(TextFile file, ByteCursor cursor, Scanner<T> scanner) {
    this.file = file;
    this.cursor = cursor;
    this.scanner = scanner;
  }

  @Override
  public boolean hasNext() {
    if (ahead == null && !ended) {
      try {
        ahead = scanner.next();
      } catch (IOException e) {
        throw file.unreadable(e);
      }
      ended = ahead == null;
    }
    return !ended;
  }

  @Override
  public T next() {
    if (!hasNext()) {
      throw new NoSuchElementException();
    }
    T next = Objects.requireNonNull(ahead);
    ahead = null;
    return next;
  }

  @Override
  public void close() {
    ended = true;
    try {
      cursor.close();
    } catch (IOException e) {
      throw file.unreadable(e);
    }
  }
}
