package dev.medallion.framework;

/** A sink failed. It reads {@code [type] message (settings)}, and keeps its cause. */
public final class LoadException extends MedallionException {
  private static final long serialVersionUID = 1L;

  LoadException(String type, String settings, Throwable cause) {
    super(MedallionException.Kind.of(cause), format(type, settings, cause), cause);
  }
}
