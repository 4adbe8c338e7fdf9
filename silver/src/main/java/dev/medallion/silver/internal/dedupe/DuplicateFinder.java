package dev.medallion.silver.internal.dedupe;

import static org.apache.spark.sql.functions.coalesce;
import static org.apache.spark.sql.functions.col;
import static org.apache.spark.sql.functions.lit;
import static org.apache.spark.sql.functions.unix_micros;
import static org.apache.spark.sql.functions.when;
import static org.apache.spark.sql.functions.xxhash64;

import dev.medallion.framework.internal.MetadataColumns;
import dev.medallion.framework.internal.NullSafeKeys;
import dev.medallion.framework.internal.RecordParts;
import dev.medallion.framework.internal.delta.TableSnapshot;
import dev.medallion.framework.internal.metrics.CountNames;
import dev.medallion.framework.internal.spark.BatchCache;
import dev.medallion.framework.internal.spark.InternalRows;
import dev.medallion.framework.internal.spark.RowSet;
import dev.medallion.framework.internal.transform.Dispositions;
import dev.medallion.internal.Schemas;
import dev.medallion.silver.internal.spark.DuplicateScan;
import java.time.Duration;
import java.util.Arrays;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.Optional;
import java.util.concurrent.TimeUnit;
import java.util.function.UnaryOperator;
import java.util.stream.IntStream;
import java.util.stream.Stream;
import org.apache.spark.sql.Column;
import org.apache.spark.sql.Dataset;
import org.apache.spark.sql.Row;
import org.apache.spark.sql.types.StructType;

/**
 * Finds the rows of a batch that repeat a row of the table, or an earlier row of the batch that is
 * kept. That is the disposition which they would get one at a time, so it does not depend on how
 * records fall into batches. Only keys and identities are shuffled.
 *
 * @param time where present, rows further apart in it than {@code within} do not repeat each other
 * @param event a BIGINT; rows in which it is equal and not null do not repeat each other
 */
public record DuplicateFinder(
    List<String> key, Optional<String> time, Duration within, Column event) {
  public DuplicateFinder(List<String> key, Optional<String> time, Duration within) {
    this(key, time, within, lit(null).cast("long"));
  }

  /**
   * What a search found.
   *
   * @param marked the batch with the {@link #REPEATED} column
   * @param dispositions the repeats, counted by what they were until now
   */
  public record Found(Dataset<Row> marked, Map<String, Long> dispositions) {
    public long count() {
      return dispositions.values().stream().mapToLong(Long::longValue).sum();
    }
  }

  /** True in the rows that repeat another, and false or null in the others. */
  public static final String REPEATED = "_repeated";

  private static final String HASH = "_hash";

  /** Up to this many rows, one task does better than a shuffle. */
  private static final long ROWS_FOR_ONE_TASK = 200_000;

  /** The hash of a row's key. */
  public Column hash() {
    return hashOf(key);
  }

  public static Column hashOf(List<String> key) {
    return xxhash64(Schemas.columns(key));
  }

  /**
   * Looks at every contender, and at all of {@code table}.
   *
   * @param near true at least for the table's rows that could be repeated
   */
  public Found amongAll(
      Dataset<Row> batch, Column contends, TableSnapshot table, Column near, BatchCache cache) {
    Dataset<Row> all = lineUp(batch.where(contends), table, rows -> rows.where(near));
    return joined(batch, search(all.repartition(col(HASH)), batch.schema()), cache);
  }

  /**
   * Looks only at the suspects. The batch has each contender's hash in the column {@code hashes}.
   */
  public Found among(
      KeyIndex.Suspects suspects,
      Dataset<Row> batch,
      long batchSize,
      Column hashes,
      Column contends,
      Column near,
      BatchCache cache) {
    if (suspects.rows() == 0) {
      return new Found(batch.withColumn(REPEATED, lit(false)), Map.of());
    }
    Column suspected = suspects.hashes().contains(hashes);
    boolean small = batchSize + suspects.files().size() <= ROWS_FOR_ONE_TASK;
    // Times in a condition make Spark compile it anew, which only large files repay.
    Dataset<Row> all =
        lineUp(
            batch.where(contends).where(suspected),
            suspects.files(),
            rows -> (small ? rows : rows.where(near)).where(suspects.hashes().contains(hash())));
    Dataset<Row> repeats =
        search(small ? all.coalesce(1) : all.repartition(col(HASH)), batch.schema());
    if (suspects.rows() > NullSafeKeys.MOST_KEYS_TO_BROADCAST) {
      return joined(batch, repeats, cache);
    }
    List<String> identity = MetadataColumns.identity(batch.schema());
    RowSet found = RowSet.collect(repeats);
    Map<String, Long> dispositions = found.countBy(identity.size(), CountNames.KEPT);
    return new Found(
        batch.withColumn(
            REPEATED, when(suspected, found.contains(dispositionColumns(batch.schema())))),
        dispositions);
  }

  private static Found joined(Dataset<Row> batch, Dataset<Row> found, BatchCache cache) {
    Dataset<Row> repeats = cache.rows(found);
    Map<String, Long> dispositions = new HashMap<>();
    repeats
        .groupBy(coalesce(col(Dispositions.DISPOSITION), lit(CountNames.KEPT)))
        .count()
        .collectAsList()
        .forEach(row -> dispositions.put(row.getString(0), row.getLong(1)));
    Dataset<Row> flags = repeats.drop(Dispositions.DISPOSITION).withColumn(REPEATED, lit(true));
    Dataset<Row> joined =
        batch.join(
            NullSafeKeys.hinted(flags, new Found(batch, dispositions).count()),
            MetadataColumns.identity(batch.schema()).toArray(String[]::new),
            "left");
    return new Found(
        joined.select(
            Schemas.columns(
                Stream.concat(Schemas.names(batch.schema()).stream(), Stream.of(REPEATED))
                    .toList())),
        dispositions);
  }

  /**
   * The contenders and the chosen rows of the table, in the layout that {@link DuplicateScan}
   * walks.
   */
  private Dataset<Row> lineUp(
      Dataset<Row> contenders, TableSnapshot table, UnaryOperator<Dataset<Row>> choice) {
    StructType schema = contenders.schema();
    Column sent =
        Schemas.has(schema, MetadataColumns.KAFKA_TIMESTAMP)
            ? unix_micros(col(MetadataColumns.KAFKA_TIMESTAMP))
            : lit(0L);
    Stream<Column> arrival =
        Stream.concat(
            Stream.of(coalesce(sent, lit(0L)).as("_sent")),
            Arrays.stream(dispositionColumns(schema)));
    Dataset<Row> all = contenders.select(Stream.concat(compared(), arrival).toArray(Column[]::new));
    return table.isEmpty()
        ? all
        : all.unionByName(
            choice.apply(table.rows()).select(compared().toArray(Column[]::new)), true);
  }

  /** The identity and present disposition of each repeat. Equal keys must share a partition. */
  private Dataset<Row> search(Dataset<Row> all, StructType batch) {
    StructType layout = all.schema();
    List<String> identity = MetadataColumns.identity(batch);
    int keyWidth = 1 + key.size();
    Stream<String> order =
        Stream.concat(Schemas.names(layout).stream().limit(keyWidth), identity.stream());
    DuplicateScan scan =
        new DuplicateScan(
            layout,
            keyWidth,
            identity.size(),
            RecordParts.recordIdentity(batch).size(),
            TimeUnit.MICROSECONDS.convert(within));
    return InternalRows.mapPartitions(
            all.sortWithinPartitions(Schemas.columns(order.toList())), layout, scan)
        .select(dispositionColumns(batch));
  }

  private static Column[] dispositionColumns(StructType batch) {
    return Schemas.columns(
        Stream.concat(MetadataColumns.identity(batch).stream(), Stream.of(Dispositions.DISPOSITION))
            .toList());
  }

  private Stream<Column> compared() {
    Stream<Column> values =
        IntStream.range(0, key.size())
            .mapToObj(index -> Schemas.column(key.get(index)).as("_key" + index));
    Column micros =
        time.map(name -> unix_micros(Schemas.column(name).cast("timestamp"))).orElse(lit(0L));
    return Stream.of(
            Stream.of(hash().as(HASH)), values, Stream.of(micros.as("_time"), event.as("_event")))
        .flatMap(columns -> columns);
  }
}
