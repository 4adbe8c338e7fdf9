package dev.medallion.silver;

import static org.apache.spark.sql.functions.broadcast;
import static org.apache.spark.sql.functions.coalesce;
import static org.apache.spark.sql.functions.col;
import static org.apache.spark.sql.functions.lit;
import static org.apache.spark.sql.functions.unix_micros;
import static org.apache.spark.sql.functions.xxhash64;

import dev.medallion.framework.internal.Keys;
import dev.medallion.framework.internal.Provenance;
import dev.medallion.framework.internal.Schemas;
import dev.medallion.framework.internal.delta.TableView;
import dev.medallion.framework.internal.rules.Verdicts;
import dev.medallion.framework.internal.spark.InternalRows;
import java.time.Duration;
import java.util.List;
import java.util.Optional;
import java.util.concurrent.TimeUnit;
import java.util.stream.IntStream;
import java.util.stream.Stream;
import org.apache.spark.sql.Column;
import org.apache.spark.sql.Dataset;
import org.apache.spark.sql.Row;
import org.apache.spark.sql.types.StructType;

/**
 * Finds the rows of a batch that repeat a row of the table, or an earlier row of the batch that is
 * kept. That is the verdict which they would get one at a time, so it does not depend on how
 * records fall into batches. Only keys and identities are shuffled.
 *
 * @param time where present, rows further apart in it than {@code within} do not repeat each other
 */
record Repeats(List<String> key, Optional<String> time, Duration within) {
  /** True in {@link #mark}ed rows that repeat another, and null in the others. */
  static final String REPEATED = "_repeated";

  private static final String HASH = "_hash";
  private static final long MOST_ROWS_TO_BROADCAST = 500_000;

  /**
   * The identity and present disposition of each repeat among {@code contenders}.
   *
   * @param near true at least for the table's rows that could be repeated
   */
  Dataset<Row> find(Dataset<Row> contenders, long batchSize, TableView table, Column near) {
    StructType schema = contenders.schema();
    List<String> identity = Provenance.identity(schema);
    Column sent =
        Schemas.has(schema, Provenance.KAFKA_TIMESTAMP)
            ? unix_micros(col(Provenance.KAFKA_TIMESTAMP))
            : lit(0L);
    Stream<Column> arrival =
        Stream.of(
                Stream.of(coalesce(sent, lit(0L)).as("_sent")),
                identity.stream().map(Schemas::column),
                Stream.of(col(Verdicts.DISPOSITION)))
            .flatMap(columns -> columns);
    Dataset<Row> all = contenders.select(Stream.concat(compared(), arrival).toArray(Column[]::new));
    if (!table.isEmpty()) {
      Dataset<Row> stored = table.rows().where(near).select(compared().toArray(Column[]::new));
      if (batchSize <= MOST_ROWS_TO_BROADCAST && table.size() > 2 * batchSize) {
        stored =
            stored.join(
                broadcast(all.select(col(HASH).as("_wanted"))),
                col(HASH).equalTo(col("_wanted")),
                "left_semi");
      }
      all = all.unionByName(stored, true);
    }
    StructType layout = all.schema();
    int keyWidth = 1 + key.size();
    Stream<String> order =
        Stream.concat(Schemas.names(layout).stream().limit(keyWidth), identity.stream());
    Dataset<Row> sorted =
        all.repartition(col(HASH)).sortWithinPartitions(Schemas.columns(order.toList()));
    RepeatScan scan =
        new RepeatScan(layout, keyWidth, identity.size(), TimeUnit.MICROSECONDS.convert(within));
    return InternalRows.mapPartitions(sorted, layout, scan)
        .select(
            Stream.concat(identity.stream(), Stream.of(Verdicts.DISPOSITION))
                .map(Schemas::column)
                .toArray(Column[]::new));
  }

  /** The batch with the {@link #REPEATED} column. */
  static Dataset<Row> mark(Dataset<Row> batch, Dataset<Row> repeats, long count) {
    Dataset<Row> flags = repeats.drop(Verdicts.DISPOSITION).withColumn(REPEATED, lit(true));
    Dataset<Row> joined =
        batch.join(
            Keys.hinted(flags, count),
            Provenance.identity(batch.schema()).toArray(String[]::new),
            "left");
    return joined.select(
        Schemas.columns(
            Stream.concat(Schemas.names(batch.schema()).stream(), Stream.of(REPEATED)).toList()));
  }

  private Stream<Column> compared() {
    Stream<Column> values =
        IntStream.range(0, key.size())
            .mapToObj(index -> Schemas.column(key.get(index)).as("_key" + index));
    Column micros =
        time.map(name -> unix_micros(Schemas.column(name).cast("timestamp"))).orElse(lit(0L));
    return Stream.of(
            Stream.of(xxhash64(Schemas.columns(key)).as(HASH)),
            values,
            Stream.of(micros.as("_time")))
        .flatMap(columns -> columns);
  }
}
