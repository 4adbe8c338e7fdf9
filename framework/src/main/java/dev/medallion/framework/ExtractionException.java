package dev.medallion.framework;

import dev.medallion.framework.internal.Failures;

/** A source failed. It reads {@code [type] message (settings)}, and keeps its cause. */
public final class ExtractionException extends MedallionException {
  private static final long serialVersionUID = 1L;

  ExtractionException(String type, String settings, Throwable cause) {
    super(Failures.kindOf(cause), format(type, settings, cause), cause);
  }
}
