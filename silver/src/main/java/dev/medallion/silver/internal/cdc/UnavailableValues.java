package dev.medallion.silver.internal.cdc;

import static dev.medallion.formats.internal.PayloadDecoder.KEY_CHANGE_LSN;
import static org.apache.spark.sql.functions.array_contains;
import static org.apache.spark.sql.functions.coalesce;
import static org.apache.spark.sql.functions.col;
import static org.apache.spark.sql.functions.last;
import static org.apache.spark.sql.functions.lit;
import static org.apache.spark.sql.functions.max;
import static org.apache.spark.sql.functions.not;
import static org.apache.spark.sql.functions.struct;
import static org.apache.spark.sql.functions.when;

import dev.medallion.formats.internal.PayloadDecoder;
import dev.medallion.framework.internal.spark.BatchCache;
import dev.medallion.framework.internal.transform.Dispositions;
import dev.medallion.internal.Schemas;
import java.util.Arrays;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import org.apache.spark.sql.Column;
import org.apache.spark.sql.Dataset;
import org.apache.spark.sql.Row;
import org.apache.spark.sql.expressions.Window;
import org.apache.spark.sql.expressions.WindowSpec;
import org.apache.spark.sql.types.BooleanType;
import org.apache.spark.sql.types.DatetimeType;
import org.apache.spark.sql.types.NumericType;
import org.apache.spark.sql.types.StructField;
import org.apache.spark.sql.types.StructType;

/**
 * Restores the large values (TOAST) that PostgreSQL leaves out of an update that did not change
 * them.
 */
record UnavailableValues(WindowSpec inOrder, List<String> columns) {
  private static final String UNKNOWN =
      "they left out an unchanged large value, and no earlier change of their row has it, so it is null until one arrives. Take a snapshot of the table, or set its REPLICA IDENTITY to FULL.";
  private static final String DONOR = "_donor";
  private static final String DONOR_LSN = "_donor_lsn";

  static UnavailableValues of(StructType schema, WindowSpec inOrder) {
    return new UnavailableValues(
        inOrder,
        Arrays.stream(schema.fields())
            .filter(
                field ->
                    !Schemas.isAdded(field.name())
                        && !(field.dataType() instanceof NumericType
                            || field.dataType() instanceof DatetimeType
                            || field.dataType() instanceof BooleanType))
            .map(StructField::name)
            .toList());
  }

  /** Takes each from the last change before it that had one. */
  Dataset<Row> fill(Dataset<Row> rows) {
    Map<String, Column> filled = new HashMap<>();
    Column unknown = lit(false);
    for (String name : columns) {
      filled.put(
          name,
          when(isLeftOut(name), lastStated(name).getField("value"))
              .otherwise(Schemas.column(name)));
      unknown =
          unknown.or(isLeftOut(name).and(not(lastStated(name).getField("known").eqNullSafe(true))));
    }
    filled.put(
        ScdReconciler.NOTICE,
        coalesce(col(ScdReconciler.NOTICE), when(Dispositions.kept().and(unknown), UNKNOWN)));
    return rows.withColumns(filled);
  }

  /**
   * Gives the insert of each key change the last values of the old key. Each round follows one more
   * change of the same row's key.
   */
  Dataset<Row> inherit(Dataset<Row> changes, BatchCache cache) {
    Dataset<Row> deletes =
        changes.where(KeyChanges.isDelete()).select(KeyChanges.lsn().as(DONOR_LSN)).distinct();
    // An insert whose delete has not arrived must not keep later key changes waiting.
    Dataset<Row> rows =
        cache.rows(
            changes
                .join(deletes, col(KEY_CHANGE_LSN).equalTo(col(DONOR_LSN)), "left")
                .withColumn(KEY_CHANGE_LSN, col(DONOR_LSN))
                .drop(DONOR_LSN));
    for (Dataset<Row> donors = cache.rows(donors(rows));
        !donors.isEmpty();
        donors = cache.rows(donors(rows))) {
      Column found = col(DONOR_LSN).isNotNull();
      Map<String, Column> inherited =
          new HashMap<>(
              Map.of(
                  KEY_CHANGE_LSN,
                  when(not(found), col(KEY_CHANGE_LSN)),
                  PayloadDecoder.UNAVAILABLE,
                  when(not(found), col(PayloadDecoder.UNAVAILABLE))));
      columns.forEach(
          name ->
              inherited.put(
                  name,
                  when(found.and(isLeftOut(name)), col(DONOR).getField(name))
                      .otherwise(Schemas.column(name))));
      rows =
          cache.rows(
              rows.join(donors, col(KEY_CHANGE_LSN).equalTo(col(DONOR_LSN)), "left")
                  .withColumns(inherited)
                  .drop(DONOR, DONOR_LSN));
    }
    return rows;
  }

  /**
   * The last values of each old key that an insert waits for, unless that key waits for values
   * itself.
   */
  private Dataset<Row> donors(Dataset<Row> rows) {
    Column values =
        struct(
            columns.stream()
                .map(name -> lastStated(name).getField("value").as(name))
                .toArray(Column[]::new));
    Column ready =
        KeyChanges.isDelete()
            .and(Dispositions.kept())
            .and(max(col(KEY_CHANGE_LSN)).over(before()).isNull());
    return rows.select(KeyChanges.lsn().as(DONOR_LSN), values.as(DONOR), ready.as("ready"))
        .where("ready")
        .drop("ready")
        .join(rows.select(KEY_CHANGE_LSN), col(KEY_CHANGE_LSN).equalTo(col(DONOR_LSN)), "left_semi")
        .dropDuplicates(DONOR_LSN);
  }

  private Column lastStated(String name) {
    Column upsert = col(PayloadDecoder.OP).equalTo(CdcSettings.UPSERT);
    return last(
            when(
                not(isLeftOut(name)),
                struct(when(upsert, Schemas.column(name)).as("value"), upsert.as("known"))),
            true)
        .over(before());
  }

  private WindowSpec before() {
    return inOrder.rowsBetween(Window.unboundedPreceding(), -1);
  }

  private static Column isLeftOut(String name) {
    return array_contains(col(PayloadDecoder.UNAVAILABLE), name).eqNullSafe(true);
  }
}
