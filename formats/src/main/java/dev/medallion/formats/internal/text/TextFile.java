package dev.medallion.formats.internal.text;

import static java.nio.charset.StandardCharsets.UTF_8;

import com.google.common.base.Utf8;
import com.google.common.cache.CacheBuilder;
import dev.medallion.framework.MedallionException;
import dev.medallion.internal.Failures;
import java.io.BufferedInputStream;
import java.io.ByteArrayInputStream;
import java.io.EOFException;
import java.io.FileNotFoundException;
import java.io.IOException;
import java.io.InputStream;
import java.nio.channels.Channels;
import java.nio.file.Files;
import java.nio.file.NoSuchFileException;
import java.nio.file.Path;
import java.util.Collections;
import java.util.List;
import java.util.Set;
import org.apache.commons.io.function.IOSupplier;
import org.jspecify.annotations.Nullable;
import org.slf4j.Logger;
import org.slf4j.LoggerFactory;

/**
 * A text file, in any compression and encoding. All that is found out about it comes from its first
 * bytes, so every reader of any part of it agrees.
 *
 * <pre>{@code
 * try (RecordReader<CsvRow> rows = TextFile.local(path, TextOptions.detected()).csv(List.of()).rows()) {
 *   rows.forEachRemaining(row -> System.out.println(row.text(0)));
 * }
 * }</pre>
 */
public final class TextFile {
  static final int SAMPLE_BYTES = 256 * 1024;

  private static final Logger LOG = LoggerFactory.getLogger(TextFile.class);

  /** A run opens a file several times, and one warning of it is enough. */
  private static final Set<String> GUESSED =
      Collections.newSetFromMap(
          CacheBuilder.newBuilder().maximumSize(10_000).<String, Boolean>build().asMap());

  /** Gives a file's bytes from an offset on. */
  public interface Opener {
    InputStream open(long offset) throws IOException;
  }

  private final String name;
  private final Opener opener;
  private final TextOptions options;
  private final FileCompression compression;
  private final TextEncoding encoding;
  private final byte[] sample;
  private final boolean sampledWhole;

  /** Reads the start of the file that messages will call {@code name}. */
  public TextFile(String name, Opener opener, TextOptions options) {
    this.name = name;
    this.opener = opener;
    this.options = options;
    try (InputStream in = new BufferedInputStream(opener.open(0))) {
      in.mark(FileCompression.SIGNATURE_BYTES);
      compression = FileCompression.of(name, in.readNBytes(FileCompression.SIGNATURE_BYTES));
      in.reset();
      try (InputStream unpacked = compression.unpack(in)) {
        byte[] start = unpacked.readNBytes(SAMPLE_BYTES);
        sampledWhole = start.length < SAMPLE_BYTES;
        encoding = TextEncoding.of(start, options.encoding());
        sample = decoded(new ByteArrayInputStream(start)).readAllBytes();
      }
    } catch (IOException e) {
      throw unreadable(e);
    }
  }

  public static TextFile local(Path file, TextOptions options) {
    return new TextFile(
        file.toString(),
        offset ->
            offset == 0
                ? Files.newInputStream(file)
                : Channels.newInputStream(Files.newByteChannel(file).position(offset)),
        options);
  }

  /** The extension that says what a file holds: {@code csv} for {@code Trips.CSV.gz}. */
  public static String extension(String name) {
    String unpacked = FileCompression.unpackedName(name.substring(name.lastIndexOf('/') + 1));
    return unpacked.contains(".") ? unpacked.substring(unpacked.lastIndexOf('.') + 1) : "";
  }

  public String name() {
    return name;
  }

  /**
   * The file as a table.
   *
   * @param expected the names that its header should have, which help to find it; may be empty
   */
  public CsvFile csv(List<String> expected) {
    if (encoding.ambiguity() != null) {
      throw rejection(encoding.ambiguity());
    }
    warnOfGuess();
    return new CsvFile(this, attempt(() -> new CsvSniffer(this, expected).layout()));
  }

  /** The file as JSON records: its lines, or the elements of its array. */
  public JsonFile json() {
    warnOfGuess();
    return new JsonFile(this);
  }

  /** Whether the text starts as JSON does. */
  public boolean looksLikeJson() {
    return new String(sample, 0, Math.min(sample.length, 1024), UTF_8)
        .matches("(?s)[\\s\\uFEFF]*(\\{|\\[\\s*[{\\]]).*");
  }

  TextOptions options() {
    return options;
  }

  TextEncoding encoding() {
    return encoding;
  }

  /** Whether an offset in the text is an offset in the file. */
  boolean isSeekable() {
    return compression == FileCompression.NONE
        && encoding.strategy() != TextEncoding.Strategy.WHOLE_STREAM;
  }

  /** The start of the text. Its last record may be cut short: see {@link #isCutShort}. */
  ByteCursor sample() {
    return new ByteCursor(new ByteArrayInputStream(sample), 0, options.maxRecordBytes());
  }

  boolean isCutShort(ByteCursor inSample) {
    return !sampledWhole && inSample.offset() >= sample.length;
  }

  ByteCursor open(long offset) {
    return attempt(
        () -> {
          InputStream in = opener.open(offset);
          return new ByteCursor(
              isSeekable() ? in : decoded(compression.unpack(in)),
              offset,
              options.maxRecordBytes());
        });
  }

  <T extends @Nullable Object> T attempt(IOSupplier<T> reading) {
    try {
      return reading.get();
    } catch (IOException e) {
      throw unreadable(e);
    }
  }

  MedallionException rejection(String reason) {
    return new MedallionException("Cannot read " + name + ": " + reason);
  }

  MedallionException unreadable(IOException cause) {
    String reason;
    if (cause instanceof NoSuchFileException || cause instanceof FileNotFoundException) {
      reason = "there is no such file.";
    } else if (cause instanceof EOFException) {
      reason = "it ends too soon. Is it still being copied?";
    } else {
      reason = Failures.describe(cause);
    }
    return new MedallionException(
        MedallionException.Kind.of(cause), "Cannot read " + name + ": " + reason, cause);
  }

  private InputStream decoded(InputStream in) {
    return encoding.strategy() == TextEncoding.Strategy.WHOLE_STREAM
        ? new Utf8TranscodingStream(in, encoding.charset())
        : in;
  }

  private void warnOfGuess() {
    if (encoding.strategy() == TextEncoding.Strategy.UTF_8_OR_WESTERN
        && !Utf8.isWellFormed(sample)
        && GUESSED.add(name)) {
      LOG.warn(
          "{} is not UTF-8, and is read as windows-1252. Set encoding if it is something else.",
          name);
    }
  }
}
