package dev.medallion.formats.internal.text;

import com.google.common.collect.AbstractIterator;
import java.io.IOException;
import org.apache.commons.io.function.IOSupplier;
import org.jspecify.annotations.Nullable;

/**
 * Reads a file's records in order. A failure to read is a {@code MedallionException} that names the
 * file.
 */
public final class RecordReader<T> extends AbstractIterator<T> implements AutoCloseable {
  private final TextFile file;
  private final ByteCursor cursor;
  private final IOSupplier<@Nullable T> scanner;

  RecordReader(TextFile file, ByteCursor cursor, IOSupplier<@Nullable T> scanner) {
    this.file = file;
    this.cursor = cursor;
    this.scanner = scanner;
  }

  @Override
  protected @Nullable T computeNext() {
    T next = file.attempt(scanner);
    return next == null ? endOfData() : next;
  }

  @Override
  public void close() {
    try {
      cursor.close();
    } catch (IOException e) {
      throw file.unreadable(e);
    }
  }
}
