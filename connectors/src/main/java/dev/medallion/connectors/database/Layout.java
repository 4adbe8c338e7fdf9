package dev.medallion.connectors.database;

import static org.apache.spark.sql.functions.coalesce;
import static org.apache.spark.sql.functions.lit;
import static org.apache.spark.sql.functions.not;
import static org.apache.spark.sql.functions.when;

import dev.medallion.framework.Load;
import java.util.Arrays;
import java.util.List;
import java.util.stream.Stream;
import org.apache.spark.sql.Column;
import org.apache.spark.sql.Dataset;
import org.apache.spark.sql.Row;
import org.apache.spark.sql.types.DataTypes;

/**
 * The columns of a load.
 *
 * @param stored those that the target gets
 * @param controls those that are staged after them, and only steer the load
 */
record Layout(List<StoredColumn> stored, List<String> keys, List<StoredColumn> controls) {
  /** Numbers the rows, where they have to be told apart. */
  static final StoredColumn ROW =
      new StoredColumn("_medallion_row", DataTypes.LongType, Scalar.LONG);

  private static final StoredColumn DELETED =
      new StoredColumn(Load.DELETED, DataTypes.BooleanType, Scalar.BOOLEAN);

  static Layout of(Load load, Dialect dialect) {
    boolean deletes = load.carriesDeletes() && !load.keys().isEmpty();
    List<StoredColumn> stored =
        Arrays.stream(load.rows().schema().fields())
            .filter(field -> !(deletes && field.name().equalsIgnoreCase(Load.DELETED)))
            .map(field -> StoredColumn.of(field, dialect))
            .toList();
    return new Layout(stored, load.keys(), deletes ? List.of(DELETED) : List.of());
  }

  /** The same for rows that have the {@link #ROW} column. */
  Layout numbered() {
    return new Layout(stored, keys, Stream.concat(controls.stream(), Stream.of(ROW)).toList());
  }

  boolean hasDeletes() {
    return controls.contains(DELETED);
  }

  boolean isKey(StoredColumn column) {
    return keys.stream().anyMatch(column.name()::equalsIgnoreCase);
  }

  List<StoredColumn> staged() {
    return Stream.concat(stored.stream(), controls.stream()).toList();
  }

  /** The staged columns, in the form that is sent. */
  Dataset<Row> select(Dataset<Row> rows) {
    return rows.select(
        staged().stream().map(column -> values(column).as(column.name())).toArray(Column[]::new));
  }

  private Column values(StoredColumn column) {
    Column deleted = coalesce(DELETED.values(), lit(false));
    if (controls.contains(column)) {
      return column.equals(DELETED) ? deleted : column.values();
    }
    // A delete needs only its key, and must not be refused for any other value.
    return hasDeletes() && !isKey(column) ? when(not(deleted), column.values()) : column.values();
  }
}
