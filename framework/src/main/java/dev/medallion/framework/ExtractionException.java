package dev.medallion.framework;

/** A source failed. It reads {@code [type] message (settings)}, and keeps its cause. */
public final class ExtractionException extends MedallionException {
  private static final long serialVersionUID = 1L;

  ExtractionException(String type, String settings, Throwable cause) {
    super(MedallionException.Kind.of(cause), format(type, settings, cause), cause);
  }
}
