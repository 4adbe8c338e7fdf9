package dev.medallion.framework.config;

import dev.medallion.internal.Schemas;
import java.util.Collection;
import java.util.List;
import java.util.stream.Collectors;
import java.util.stream.Stream;
import org.apache.spark.sql.types.StructType;

/** Every problem found in some settings; none means that they are valid. */
public record ValidationResult(List<Problem> errors) {
  public ValidationResult {
    errors = errors.stream().distinct().toList();
  }

  public static ValidationResult valid() {
    return new ValidationResult(List.of());
  }

  public static ValidationResult of(Problem... errors) {
    return new ValidationResult(List.of(errors));
  }

  /** One problem, placed at {@code option}, for each of {@code names} that {@code schema} lacks. */
  public static ValidationResult ofColumns(
      StructType schema, Collection<String> names, Settings settings, Option<?> option) {
    return new ValidationResult(
        names.stream()
            .filter(name -> !Schemas.has(schema, name))
            .map(name -> settings.problem(option, Schemas.noColumn(name, schema)))
            .toList());
  }

  public boolean isValid() {
    return errors.isEmpty();
  }

  /** The problems of both results. */
  public ValidationResult and(ValidationResult other) {
    return new ValidationResult(Stream.concat(errors.stream(), other.errors.stream()).toList());
  }

  /** Adds the problems of {@code checks}, which may report them by throwing. */
  public ValidationResult andCheck(Runnable checks) {
    try {
      checks.run();
      return this;
    } catch (InvalidSettingsException e) {
      return and(e.result());
    }
  }

  /** Throws an {@link InvalidSettingsException} that lists the problems, if there are any. */
  public void orThrow() {
    if (!isValid()) {
      throw new InvalidSettingsException(this);
    }
  }

  @Override
  public String toString() {
    return errors.stream().map(Problem::toString).collect(Collectors.joining("\n"));
  }
}
