package dev.medallion.framework.internal;

import dev.medallion.framework.config.InvalidSettingsException;
import dev.medallion.framework.config.Option;
import dev.medallion.framework.config.Problem;
import dev.medallion.framework.config.Settings;
import dev.medallion.framework.config.ValidationResult;
import dev.medallion.internal.UnknownSchemaException;
import java.util.Comparator;
import java.util.Optional;
import java.util.function.Supplier;

/** Gathers the problems of many checks, so that one pass reports them all. */
public final class ProblemCollector {
  private ValidationResult found = ValidationResult.valid();

  public void add(ValidationResult more) {
    found = found.and(more);
  }

  public void add(Problem problem) {
    add(ValidationResult.of(problem));
  }

  public void check(Runnable checks) {
    attempt(
        () -> {
          checks.run();
          return true;
        });
  }

  /** The result, unless the settings are invalid or only a run can know the columns involved. */
  public <T> Optional<T> attempt(Supplier<T> action) {
    try {
      return Optional.of(action.get());
    } catch (InvalidSettingsException e) {
      add(e.result());
    } catch (UnknownSchemaException e) {
      return Optional.empty();
    }
    return Optional.empty();
  }

  /** The option's value or default, unless it has neither or is invalid. */
  public <T> Optional<T> find(Settings settings, Option<T> option) {
    return attempt(() -> settings.find(option)).flatMap(found -> found);
  }

  /** The problems in the order of their files. */
  public ValidationResult result() {
    return new ValidationResult(
        found.errors().stream()
            .sorted(Comparator.comparing(Problem::file).thenComparingInt(Problem::line))
            .toList());
  }
}
