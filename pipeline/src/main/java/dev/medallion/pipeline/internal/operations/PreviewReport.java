package dev.medallion.pipeline.internal.operations;

import java.util.List;
import java.util.Map;
import java.util.Optional;

/**
 * How a rebuild would change a table.
 *
 * @param key the columns by which rows were paired
 * @param quarantine the same for the records that it sets aside, where it has a table of them
 * @param downstream the tables and publications that the rebuild would bring along
 */
public record PreviewReport(
    String table,
    List<ColumnChange> columns,
    List<String> key,
    RowComparison.Result rows,
    Optional<SetAside> quarantine,
    List<String> downstream,
    List<String> notes) {
  /** A column that is added, dropped or retyped, by its types before and after. */
  public record ColumnChange(String name, Optional<String> before, Optional<String> after) {}

  /**
   * The records in a quarantine table by their disposition, now and after the rebuild, and those
   * that differ.
   */
  public record SetAside(
      String table,
      Map<String, Long> before,
      Map<String, Long> after,
      RowComparison.Result records) {}
}
