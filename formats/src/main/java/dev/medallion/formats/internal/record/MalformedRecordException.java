package dev.medallion.formats.internal.record;

/** A record that cannot be read at all. Bad input is routine, so there is no stack trace. */
public final class MalformedRecordException extends RuntimeException {
  private static final long serialVersionUID = 1L;

  public MalformedRecordException(String reason) {
    super(reason, null, false, false);
  }
}
