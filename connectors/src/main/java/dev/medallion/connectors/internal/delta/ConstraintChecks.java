package dev.medallion.connectors.internal.delta;

import static org.apache.spark.sql.functions.concat_ws;
import static org.apache.spark.sql.functions.expr;
import static org.apache.spark.sql.functions.lit;
import static org.apache.spark.sql.functions.not;
import static org.apache.spark.sql.functions.nullif;
import static org.apache.spark.sql.functions.when;

import dev.medallion.connectors.internal.spark.DeltaTableState;
import dev.medallion.framework.internal.transform.PartitionValues;
import dev.medallion.internal.Schemas;
import java.util.ArrayList;
import java.util.List;
import java.util.Optional;
import org.apache.spark.sql.AnalysisException;
import org.apache.spark.sql.Column;
import org.apache.spark.sql.Dataset;
import org.apache.spark.sql.Row;
import org.apache.spark.sql.types.StringType;
import org.apache.spark.sql.types.StructField;

/** Finds the rows that a table's constraints refuse, since Delta would fail the write for one. */
public final class ConstraintChecks {
  private ConstraintChecks() {}

  /** Why a row is refused, and null where it is not. Absent where no constraint applies. */
  public static Optional<Column> reason(
      DeltaTableState table, List<String> partitions, Dataset<Row> rows) {
    List<Column> reasons = new ArrayList<>();
    for (String name : partitions) {
      if (Schemas.field(rows.schema(), name)
          .filter(field -> field.dataType() instanceof StringType)
          .isPresent()) {
        reasons.add(
            when(
                    Schemas.column(name).equalTo(""),
                    "Delta would turn the empty text in the partition column \""
                        + name
                        + "\" into null.")
                .when(
                    Schemas.column(name).equalTo(PartitionValues.NULL_MARKER),
                    "Delta would turn "
                        + PartitionValues.NULL_MARKER
                        + " in the partition column \""
                        + name
                        + "\" into null."));
      }
    }
    if (table.exists()) {
      reasons.addAll(declared(table, rows));
    }
    return reasons.isEmpty()
        ? Optional.empty()
        : Optional.of(nullif(concat_ws(" ", reasons.toArray(Column[]::new)), lit("")));
  }

  private static List<Column> declared(DeltaTableState table, Dataset<Row> rows) {
    List<Column> reasons = new ArrayList<>();
    for (StructField field : table.schema().fields()) {
      if (!field.nullable() && Schemas.has(rows.schema(), field.name())) {
        reasons.add(
            when(
                Schemas.column(field.name()).isNull(),
                "The column \"" + field.name() + "\" must not be null."));
      }
    }
    table
        .constraints()
        .forEach(
            (name, sql) -> {
              if (resolves(rows, sql)) {
                // Unlike SQL's, Delta's constraints refuse a row for which they are null.
                reasons.add(
                    when(
                        not(expr(sql).eqNullSafe(true)),
                        "It breaks the constraint " + name + " (" + sql + ")."));
              }
            });
    return reasons;
  }

  /** A constraint on a column that the rows lack is left to Delta. */
  private static boolean resolves(Dataset<Row> rows, String sql) {
    try {
      rows.select(expr(sql)).schema();
      return true;
    } catch (Exception e) { // Scala throws the checked exception without declaring it.
      if (e instanceof AnalysisException) {
        return false;
      }
      throw e;
    }
  }
}
