package dev.medallion.formats.internal.text;

import org.jspecify.annotations.Nullable;

/**
 * One record of a file.
 *
 * @param offset the place of its first byte in the unpacked text, which identifies it
 * @param line its first line; 0 where that is not known
 * @param bytes its text in UTF-8, or else the file's own bytes
 * @param problem why it could not be read; null where it could
 */
public record TextRecord(long offset, long line, byte[] bytes, @Nullable String problem) {
  static final String TOO_LARGE = "the record is larger than ";

  /** Whether it is past the size limit, so that {@link #bytes} has only its start. */
  public boolean isShortened() {
    return problem != null && problem.startsWith(TOO_LARGE);
  }

  /** Where it stands, as a message says it. */
  public String place() {
    return line > 0 ? "line " + line : "byte " + offset;
  }

  TextRecord rejected(String reason) {
    return new TextRecord(offset, line, bytes, reason);
  }
}
