package dev.medallion.framework;

import dev.medallion.internal.Failures;
import dev.medallion.internal.Redaction;
import org.jspecify.annotations.Nullable;

/** A failure whose message is written for the user, and holds no secret. */
public class MedallionException extends RuntimeException implements Failures.WrittenForUsers {
  private static final long serialVersionUID = 1L;

  /** What to do about a failure. */
  public enum Kind {
    /** Trying again cannot help. */
    INVALID,
    /** It is transient: try again. */
    TRANSIENT,
    /** The write may have happened: look before trying again. */
    OUTCOME_UNKNOWN;

    /** The kind of any failure. Only known causes, such as a lost connection, are transient. */
    public static Kind of(Throwable failure) {
      return Failures.find(failure, MedallionException.class)
          .map(MedallionException::kind)
          .orElseGet(() -> Failures.isTransient(failure) ? TRANSIENT : INVALID);
    }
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
