package dev.medallion.framework;

import dev.medallion.framework.internal.Failures;

/** A step failed. It reads {@code [type] message (settings)}, and keeps its cause. */
public final class TransformationException extends MedallionException {
  private static final long serialVersionUID = 1L;

  TransformationException(String type, String settings, Throwable cause) {
    super(Failures.kindOf(cause), format(type, settings, cause), cause);
  }
}
