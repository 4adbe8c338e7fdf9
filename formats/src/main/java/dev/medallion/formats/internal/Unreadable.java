package dev.medallion.formats.internal;

/** A record that cannot be read at all. Bad input is routine, so there is no stack trace. */
public final class Unreadable extends RuntimeException {
  private static final long serialVersionUID = 1L;

  public Unreadable(String reason) {
    super(reason, null, false, false);
  }
}
