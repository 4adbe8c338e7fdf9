package dev.medallion.connectors.database.internal.write;

import static org.apache.spark.sql.functions.coalesce;
import static org.apache.spark.sql.functions.lit;
import static org.apache.spark.sql.functions.not;
import static org.apache.spark.sql.functions.when;

import dev.medallion.connectors.database.internal.SinkColumn;
import dev.medallion.connectors.database.internal.ValueType;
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
record LoadSchema(List<SinkColumn> stored, List<String> keys, List<SinkColumn> controls) {
  /** Numbers the rows, where they have to be told apart. */
  static final SinkColumn ROW =
      new SinkColumn("_medallion_row", DataTypes.LongType, ValueType.LONG);

  private static final SinkColumn DELETED =
      new SinkColumn(Load.DELETED, DataTypes.BooleanType, ValueType.BOOLEAN);

  static LoadSchema of(Load load, SinkDialect dialect) {
    boolean deletes = load.carriesDeletes() && !load.keys().isEmpty();
    List<SinkColumn> stored =
        Arrays.stream(load.rows().schema().fields())
            .filter(field -> !(deletes && field.name().equalsIgnoreCase(Load.DELETED)))
            .map(field -> SinkColumn.of(field, dialect.hasArrays()))
            .toList();
    return new LoadSchema(stored, load.keys(), deletes ? List.of(DELETED) : List.of());
  }

  /** The same for rows that have the {@link #ROW} column. */
  LoadSchema numbered() {
    return new LoadSchema(stored, keys, Stream.concat(controls.stream(), Stream.of(ROW)).toList());
  }

  boolean hasDeletes() {
    return controls.contains(DELETED);
  }

  boolean isKey(SinkColumn column) {
    return keys.stream().anyMatch(column.name()::equalsIgnoreCase);
  }

  List<SinkColumn> staged() {
    return Stream.concat(stored.stream(), controls.stream()).toList();
  }

  /** The staged columns, in the form that is sent. */
  Dataset<Row> select(Dataset<Row> rows) {
    return rows.select(
        staged().stream().map(column -> values(column).as(column.name())).toArray(Column[]::new));
  }

  private Column values(SinkColumn column) {
    Column deleted = coalesce(DELETED.values(), lit(false));
    if (controls.contains(column)) {
      return column.equals(DELETED) ? deleted : column.values();
    }
    // A delete needs only its key, and must not be refused for any other value.
    return hasDeletes() && !isKey(column) ? when(not(deleted), column.values()) : column.values();
  }
}
