package dev.medallion.framework.internal.commit;

import static org.apache.spark.sql.functions.array;
import static org.apache.spark.sql.functions.col;
import static org.apache.spark.sql.functions.lit;

import dev.medallion.framework.BatchResult;
import dev.medallion.framework.Lineage;
import dev.medallion.framework.Records;
import dev.medallion.framework.Sink;
import dev.medallion.framework.internal.delta.TableChange;
import dev.medallion.framework.internal.metrics.BatchCounts;
import dev.medallion.framework.internal.spark.BatchCache;
import dev.medallion.framework.internal.transform.Dispositions;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Map;
import java.util.Optional;
import java.util.function.Function;
import org.apache.spark.sql.Column;
import org.apache.spark.sql.Dataset;
import org.apache.spark.sql.Row;

/**
 * The description of all that one batch writes. Closing it releases the rows that were cached for
 * it.
 *
 * @param keys if any, the change's rows are upserted by them
 * @param companions rows to append to the target's companions, by location
 * @param rejected rows for the target's quarantine
 * @param sink other settings of the target's sink, for this batch
 * @param counts what is reported once the batch is committed
 */
public record BatchWrites(
    TableChange change,
    List<String> keys,
    Map<String, Dataset<Row>> companions,
    Optional<Dataset<Row>> rejected,
    Optional<Lineage> lineage,
    Optional<Sink> sink,
    Map<String, Long> counts,
    BatchCache cache)
    implements BatchResult, AutoCloseable {
  public static BatchWrites of(TableChange change) {
    return new BatchWrites(
        change,
        List.of(),
        Map.of(),
        Optional.empty(),
        Optional.empty(),
        Optional.empty(),
        Map.of(),
        new BatchCache());
  }

  public static BatchWrites appending(Dataset<Row> rows) {
    return of(TableChange.append(rows));
  }

  public static BatchWrites loading(Records records, Sink sink) {
    return new BatchWrites(
        TableChange.append(records.rows()),
        List.of(),
        Map.of(),
        Optional.empty(),
        Optional.of(records.lineage()),
        Optional.of(sink),
        Map.of(),
        new BatchCache());
  }

  /** Computes writes with a cache that they then own. If that fails, the cache is released. */
  public static BatchWrites compute(Function<BatchCache, BatchWrites> computation) {
    BatchCache cache = new BatchCache();
    try {
      BatchWrites writes = computation.apply(cache);
      return new BatchWrites(
          writes.change,
          writes.keys,
          writes.companions,
          writes.rejected,
          writes.lineage,
          writes.sink,
          writes.counts,
          cache);
    } catch (Throwable e) {
      cache.close();
      throw e;
    }
  }

  public BatchWrites keyedBy(List<String> other) {
    return new BatchWrites(change, other, companions, rejected, lineage, sink, counts, cache);
  }

  BatchWrites withChange(TableChange other) {
    return new BatchWrites(other, keys, companions, rejected, lineage, sink, counts, cache);
  }

  /** Also appends to one of the target's companions. */
  public BatchWrites alongside(String location, Dataset<Row> rows) {
    Map<String, Dataset<Row>> more = new LinkedHashMap<>(companions);
    more.merge(location, rows, Dataset::unionByName);
    return new BatchWrites(change, keys, more, rejected, lineage, sink, counts, cache);
  }

  public BatchWrites counting(BatchCounts other) {
    return new BatchWrites(change, keys, companions, rejected, lineage, sink, other.toMap(), cache);
  }

  @Override
  public BatchWrites setAside(Dataset<Row> rows, Column reason) {
    Dataset<Row> marked =
        rows.select(
            lit(Dispositions.REJECTED).as(Dispositions.DISPOSITION),
            array(reason.cast("string")).as(Dispositions.REASONS),
            col("*"));
    return new BatchWrites(
        change,
        keys,
        companions,
        Optional.of(rejected.map(earlier -> earlier.unionByName(marked, true)).orElse(marked)),
        lineage,
        sink,
        counts,
        cache);
  }

  @Override
  public void close() {
    cache.close();
  }
}
