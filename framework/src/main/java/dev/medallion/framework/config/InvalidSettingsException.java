package dev.medallion.framework.config;

import dev.medallion.internal.Failures;

/** Settings that cannot work. The message has one line for each problem. */
public final class InvalidSettingsException extends RuntimeException
    implements Failures.WrittenForUsers {
  private static final long serialVersionUID = 1L;

  private final transient ValidationResult result;

  InvalidSettingsException(ValidationResult result) {
    super(result.toString());
    this.result = result;
  }

  public InvalidSettingsException(Problem problem) {
    this(ValidationResult.of(problem));
  }

  public ValidationResult result() {
    return result;
  }
}
