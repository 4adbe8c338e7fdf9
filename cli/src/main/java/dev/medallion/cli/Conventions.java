package dev.medallion.cli;

import dev.medallion.formats.internal.values.ParseOptions.DateOrder;
import dev.medallion.formats.internal.values.ParseOptions.EpochUnit;
import java.util.List;
import java.util.Optional;
import java.util.Set;
import java.util.TreeSet;
import java.util.function.Function;

/**
 * The spellings that a sample shows. Each is one setting for all columns, so all must agree on it.
 */
record Conventions(
    Optional<DateOrder> dateOrder, Optional<EpochUnit> epochUnit, Set<String> nullValues) {
  static Conventions of(List<ValueProfile> columns) {
    Set<String> nullValues = new TreeSet<>();
    columns.stream()
        .filter(ValueProfile::looksTyped)
        .forEach(column -> nullValues.addAll(column.placeholders()));
    // In a column of text, NA may be Namibia.
    columns.stream()
        .filter(column -> !column.looksTyped())
        .forEach(column -> nullValues.removeAll(column.placeholders()));
    return new Conventions(
        agreed(columns, ValueProfile::dateOrder),
        agreed(columns, ValueProfile::epochUnit),
        nullValues);
  }

  private static <T> Optional<T> agreed(
      List<ValueProfile> columns, Function<ValueProfile, Optional<T>> shown) {
    List<T> found = columns.stream().map(shown).flatMap(Optional::stream).distinct().toList();
    return found.size() == 1 ? Optional.of(found.get(0)) : Optional.empty();
  }
}
