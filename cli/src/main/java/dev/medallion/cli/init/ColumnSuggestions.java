package dev.medallion.cli.init;

import java.util.Comparator;
import java.util.List;
import java.util.Optional;
import java.util.stream.Stream;

/** Chooses, from a sample's columns, those that a first pipeline is built round. */
record ColumnSuggestions(SampleSchema sample, List<SampleSchema.Field> columns, String table) {
  /** Fewer distinct values could well be chance. */
  private static final int CONVINCING_RECORDS = 100;

  /** A column that is named like an id, and that no two records share. */
  Optional<SampleSchema.Field> key() {
    return columns.stream()
        .filter(
            column ->
                column.values().isIdentifier() && column.values().isUnique() && isComplete(column))
        .filter(column -> column.type().matches("STRING|BIGINT"))
        .min(Comparator.comparing(column -> !namesTheRecord(column)));
  }

  /**
   * Whether it is safe to drop records by the key unasked. A customer's id is unique in a few
   * orders too.
   */
  boolean isCertainKey(SampleSchema.Field key) {
    boolean leads =
        key.equals(columns.get(0))
            && key.values().words().endsWith("id")
            && sample.records() >= CONVINCING_RECORDS;
    return sample.isWhole() && (namesTheRecord(key) || leads);
  }

  Optional<SampleSchema.Field> eventTime() {
    return columns.stream()
        .filter(column -> column.type().equals("TIMESTAMP") && isComplete(column))
        .min(
            Comparator.comparing(
                column ->
                    !column
                        .values()
                        .words()
                        .matches("(event )?(time|timestamp|ts)|(created|occurred).*")));
  }

  /** What to group by: a category, and the day where there is no time to make windows of. */
  List<SampleSchema.Field> groups() {
    Optional<SampleSchema.Field> day =
        columns.stream()
            .filter(column -> eventTime().isEmpty() && column.type().equals("DATE"))
            .findFirst();
    Optional<SampleSchema.Field> category =
        columns.stream()
            .filter(column -> column.type().equals("STRING") && column.values().isCategory())
            .filter(column -> !column.name().matches("(?i)_.*|records|window_(start|end)"))
            .min(Comparator.comparing(column -> !isComplete(column)));
    return Stream.concat(day.stream(), category.stream()).toList();
  }

  /** What to sum: a total before other money, and money before other numbers. */
  Optional<SampleSchema.Field> measure() {
    return columns.stream()
        .filter(
            column ->
                column.type().matches("DECIMAL.*|DOUBLE|BIGINT") && !column.values().isIdentifier())
        .filter(
            column ->
                column.values().isMoney()
                    || column
                        .values()
                        .words()
                        .matches(".*\\b(quantity|qty|count|items|value|distance|bytes)\\b.*"))
        .min(
            Comparator.<SampleSchema.Field, Boolean>comparing(column -> !column.values().isMoney())
                .thenComparing(column -> !column.values().words().contains("total")));
  }

  private boolean isComplete(SampleSchema.Field column) {
    return column.values().count() == sample.records();
  }

  private boolean namesTheRecord(SampleSchema.Field column) {
    String words = column.values().words();
    String thing = words.replaceFirst(" ?(id|uuid|guid)$", "");
    return !thing.equals(words)
        && (thing.matches("|event|message|record|row")
            || table
                .replaceAll("[_\\d]+$", "")
                .matches("(.*_)?" + thing.replace(' ', '_') + "(e?s)?"));
  }
}
