package dev.medallion.framework;

import dev.medallion.framework.internal.Failures;

/** A sink failed. It reads {@code [type] message (settings)}, and keeps its cause. */
public final class LoadException extends MedallionException {
  private static final long serialVersionUID = 1L;

  LoadException(String type, String settings, Throwable cause) {
    super(Failures.kindOf(cause), format(type, settings, cause), cause);
  }
}
