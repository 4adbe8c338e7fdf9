package dev.medallion.framework;

/** A step failed. It reads {@code [type] message (settings)}, and keeps its cause. */
public final class TransformationException extends MedallionException {
  private static final long serialVersionUID = 1L;

  TransformationException(String type, String settings, Throwable cause) {
    super(MedallionException.Kind.of(cause), format(type, settings, cause), cause);
  }
}
