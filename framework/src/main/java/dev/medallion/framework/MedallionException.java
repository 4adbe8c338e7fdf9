package dev.medallion.framework;

import dev.medallion.framework.internal.Failures;
import dev.medallion.framework.internal.Redaction;
import org.jspecify.annotations.Nullable;

/** A failure whose message is written for the user, and holds no secret. */
public class MedallionException extends RuntimeException {
  private static final long serialVersionUID = 1L;

  /** What to do about a failure. */
  public enum Kind {
    /** Trying again cannot help. */
    INVALID,
    /** It may pass: try again. */
    TRANSIENT,
    /** The write may have happened: look before trying again. */
    OUTCOME_UNKNOWN
  }

  private final Kind kind;

  public MedallionException(String message) {
    this(Kind.INVALID, message, null);
  }

  public MedallionException(Kind kind, String message, @Nullable Throwable cause) {
    super(Redaction.scrub(message), cause);
    this.kind = kind;
  }

  public Kind kind() {
    return kind;
  }

  static String format(String type, String summary, Throwable cause) {
    return "["
        + type
        + "] "
        + Failures.describe(cause)
        + (summary.isEmpty() ? "" : " (" + summary + ")");
  }
}
