package dev.medallion.connectors.internal.kafka;

import static org.apache.spark.sql.functions.col;
import static org.apache.spark.sql.functions.concat_ws;
import static org.apache.spark.sql.functions.lit;
import static org.apache.spark.sql.functions.monotonically_increasing_id;
import static org.apache.spark.sql.functions.not;
import static org.apache.spark.sql.functions.row_number;
import static org.apache.spark.sql.functions.sha2;
import static org.apache.spark.sql.functions.struct;
import static org.apache.spark.sql.functions.substring;
import static org.apache.spark.sql.functions.when;

import dev.medallion.framework.Lineage;
import dev.medallion.framework.Load;
import dev.medallion.framework.RunContext;
import dev.medallion.framework.WriteMode;
import dev.medallion.internal.Schemas;
import java.util.List;
import java.util.Optional;
import java.util.function.Function;
import org.apache.spark.sql.Column;
import org.apache.spark.sql.Dataset;
import org.apache.spark.sql.Row;
import org.apache.spark.sql.expressions.Window;
import org.apache.spark.sql.types.AtomicType;
import org.apache.spark.sql.types.BinaryType;
import org.apache.spark.sql.types.DataType;
import org.apache.spark.sql.types.DataTypes;
import org.apache.spark.sql.types.StructType;

/**
 * Gives each row of a load the parts of its Kafka record.
 *
 * <p>A record's id names its batch and digests the row, so it does not depend on the order in which
 * a replayed batch happens to arrive. Equal rows of one batch are told apart by a count.
 */
public record KafkaRecordEncoder(Load load, Optional<String> keyColumn, RunContext context) {
  public static final String KEY = "_message_key";
  public static final String VALUE = "_message_value";
  public static final String ID = "_message_id";

  /** The upsert keys, where {@link #KEY} is something else; otherwise null. */
  public static final String ROW_KEY = "_message_row_key";

  private static final String POSITION = "_message_position";
  private static final int DIGEST_DIGITS = 32;

  /**
   * @param encoder gives the bytes of a row from the columns of a schema
   */
  public Dataset<Row> encode(Function<StructType, Column> encoder) {
    return load.mode() == WriteMode.UPSERT ? upserts(encoder) : appends(encoder);
  }

  private Dataset<Row> upserts(Function<StructType, Column> encoder) {
    Column rowKey = json(load.keys());
    Column value = encoder.apply(load.rows().drop(Load.DELETED).schema());
    return load.rows()
        .withColumn(KEY, bytes(keyColumn.map(this::chosenKey).orElse(rowKey)))
        .withColumn(ROW_KEY, bytes(keyColumn.isPresent() ? rowKey : lit(null)))
        .withColumn(ID, id(digest(rowKey), lit(1)))
        .withColumn(
            VALUE,
            load.carriesDeletes() ? when(not(col(Load.DELETED).eqNullSafe(true)), value) : value);
  }

  private Dataset<Row> appends(Function<StructType, Column> encoder) {
    // A replay has another run id, so lineage is no part of a row's identity.
    Column digest = digest(json(Schemas.names(load.rows().drop(Lineage.COLUMN).schema())));
    Column occurrence = row_number().over(Window.partitionBy(KEY, ID).orderBy(POSITION));
    Dataset<Row> ordered =
        load.rows()
            .withColumn(
                KEY, bytes(keyColumn.map(this::chosenKey).orElse(lit(context.config().id()))))
            .withColumn(ID, digest)
            .withColumn(POSITION, monotonically_increasing_id())
            // One shuffle brings equal rows together, and lets one task send a key's rows in order.
            .repartition(col(KEY))
            .withColumn(ID, id(col(ID), occurrence))
            .sortWithinPartitions(POSITION)
            .drop(POSITION);
    return ordered
        .withColumn(ROW_KEY, bytes(lit(null)))
        .withColumn(VALUE, encoder.apply(load.rows().schema()));
  }

  private Column chosenKey(String name) {
    DataType type = Schemas.field(load.rows().schema(), name).orElseThrow().dataType();
    Column column = Schemas.column(name);
    if (type instanceof BinaryType) {
      return column;
    }
    return type instanceof AtomicType ? column.cast(DataTypes.StringType) : Schemas.json(column);
  }

  private Column id(Column digest, Column occurrence) {
    String batch =
        load.batch()
            .map(mark -> mark.stream() + ":" + mark.batchId())
            .orElse(context.runId() + ":0");
    return bytes(concat_ws(":", lit(batch), digest, occurrence.cast(DataTypes.StringType)));
  }

  private static Column digest(Column text) {
    return substring(sha2(text, 256), 1, DIGEST_DIGITS);
  }

  private static Column json(List<String> columns) {
    return Schemas.json(struct(Schemas.columns(columns)));
  }

  private static Column bytes(Column value) {
    return value.cast(DataTypes.BinaryType);
  }
}
