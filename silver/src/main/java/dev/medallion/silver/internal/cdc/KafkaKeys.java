package dev.medallion.silver.internal.cdc;

import static org.apache.spark.sql.functions.array;
import static org.apache.spark.sql.functions.array_join;
import static org.apache.spark.sql.functions.coalesce;
import static org.apache.spark.sql.functions.col;
import static org.apache.spark.sql.functions.concat;
import static org.apache.spark.sql.functions.lit;
import static org.apache.spark.sql.functions.not;
import static org.apache.spark.sql.functions.when;

import dev.medallion.formats.internal.PayloadDecoder;
import dev.medallion.framework.internal.MetadataColumns;
import dev.medallion.framework.internal.Remedy;
import dev.medallion.framework.internal.transform.Dispositions;
import dev.medallion.internal.Schemas;
import java.util.LinkedHashMap;
import java.util.Map;
import org.apache.spark.sql.Column;
import org.apache.spark.sql.Dataset;
import org.apache.spark.sql.Row;
import org.apache.spark.sql.types.StructType;

/** Lets a record's Kafka key name its row, so that a tombstone deletes it. */
public record KafkaKeys(String table, CdcSettings changes, PayloadDecoder decoder) {
  /**
   * In the log: not null where a change's Kafka key is not its row's key, so that a tombstone might
   * delete another row.
   */
  public static final String KEY_DIFFERS = "_kafka_key_differs";

  private static final String KEY = "_kafka_key_fields";

  /** True for a record without a value. Only bronze from Kafka has any. */
  static Column isTombstone(StructType schema) {
    return Schemas.has(schema, MetadataColumns.RAW_KEY)
        ? col(MetadataColumns.RAW_VALUE).isNull()
        : lit(false);
  }

  /** Gives each tombstone the key columns of its row, and takes back its disposition. */
  public Dataset<Row> apply(Dataset<Row> decoded) {
    StructType schema = decoded.schema();
    if (!Schemas.has(schema, MetadataColumns.RAW_KEY)
        || changes.tombstones() == CdcSettings.Tombstones.IGNORE) {
      return decoded;
    }
    Column keyed = col(MetadataColumns.RAW_KEY).isNotNull();
    Column tombstone = col(Dispositions.DISPOSITION).eqNullSafe(Dispositions.TOMBSTONE).and(keyed);
    StructType columns =
        Schemas.filter(
            schema,
            name ->
                !Schemas.isAdded(name) && changes.key().stream().anyMatch(name::equalsIgnoreCase));
    if (columns.isEmpty()) {
      return decoded.withColumns(reopened(tombstone, lit(false), lit(null)));
    }

    // Debezium's events carry their key, and its tombstone normally follows a delete that says the
    // same.
    boolean debezium = decoder.carriesChanges();
    Dataset<Row> rows =
        decoded.withColumn(
            KEY, when(debezium ? tombstone : lit(true), decoder.decodeKey(schema, columns)));
    Column errors = col(KEY).getField(PayloadDecoder.ERRORS);
    Column readable = errors.isNull();
    Map<String, Column> changed = new LinkedHashMap<>();
    Column same = readable;
    for (String name : columns.fieldNames()) {
      Column fromKey = col(KEY).getField(name);
      Column value =
          when(
                  tombstone.or(
                      Dispositions.kept().and(col(KEY).getField(PayloadDecoder.KEY_HAS_NAMES))),
                  coalesce(Schemas.column(name), fromKey))
              .otherwise(Schemas.column(name));
      changed.put(name, value);
      same = same.and(value.eqNullSafe(fromKey));
    }
    changed.putAll(
        reopened(
            tombstone.and(readable),
            tombstone.and(lit(!debezium)),
            array(
                concat(
                    lit("the key of this tombstone names no row. "),
                    array_join(errors, " "),
                    lit(withRemedy(""))))));
    if (!debezium) {
      changed.put(KEY_DIFFERS, when(Dispositions.kept().and(keyed).and(not(same)), 1));
    }
    return rows.withColumns(changed).drop(KEY);
  }

  /**
   * Rejects the rows for which {@code tombstone} is true, where the table's Kafka keys have been
   * seen not to name its rows.
   */
  public Dataset<Row> rejectTombstones(Dataset<Row> rows, Column tombstone) {
    return Dispositions.setAside(
        rows,
        Dispositions.REJECTED,
        when(
            tombstone,
            withRemedy(
                Remedy.TOMBSTONE_MAY_HIT_ANOTHER_ROW.explain(
                    "this tombstone might delete the wrong row, since other records have a Kafka key that is not their "
                        + String.join(", ", changes.key())
                        + ".",
                    table))));
  }

  private String withRemedy(String cause) {
    return Remedy.naming(table, Remedy.TOMBSTONE_NAMES_NO_ROW.explain(cause));
  }

  private static Map<String, Column> reopened(Column deletes, Column rejected, Column reasons) {
    return Map.of(
        Dispositions.DISPOSITION,
            when(deletes, lit(null))
                .when(rejected, Dispositions.REJECTED)
                .otherwise(col(Dispositions.DISPOSITION)),
        Dispositions.REASONS,
            when(deletes, lit(null)).when(rejected, reasons).otherwise(col(Dispositions.REASONS)));
  }
}
