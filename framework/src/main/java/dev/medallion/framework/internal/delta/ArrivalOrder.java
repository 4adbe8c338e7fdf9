package dev.medallion.framework.internal.delta;

import static org.apache.spark.sql.functions.coalesce;
import static org.apache.spark.sql.functions.col;
import static org.apache.spark.sql.functions.lit;
import static org.apache.spark.sql.functions.unix_millis;

import com.fasterxml.jackson.databind.JsonNode;
import dev.medallion.framework.Batch;
import dev.medallion.framework.BatchMark;
import dev.medallion.framework.internal.MetadataColumns;
import dev.medallion.framework.internal.storage.StoragePath;
import dev.medallion.internal.Json;
import dev.medallion.internal.OffsetLogEntry;
import dev.medallion.internal.Schemas;
import java.time.OffsetDateTime;
import java.util.Comparator;
import java.util.List;
import java.util.Optional;
import java.util.stream.LongStream;
import java.util.stream.Stream;
import org.apache.spark.sql.Column;
import org.apache.spark.sql.Dataset;
import org.apache.spark.sql.Row;
import org.apache.spark.sql.delta.DeltaColumnMapping;
import org.apache.spark.sql.delta.actions.AddFile;

/**
 * Gives a stream the first snapshot of a bronze table in the order in which its rows arrived.
 *
 * <p>Delta hands over a snapshot's files by their time of writing, which a compaction changes, and
 * a merged file may hold rows from before and after another's. So Delta's offsets only say how many
 * files have been read, and the rows are chosen here: the files are sorted by their first arrival,
 * and those that span several arrivals are cut at the same times.
 */
public final class ArrivalOrder {
  private record TimedFile(DataFile file, long first, long last) {}

  /**
   * In the reader's table, it names the stream that reads this way. One that 0.1.0 began must end
   * in Delta's order.
   */
  private static final String MARKER = "_arrival_order";

  private static final String VERSION = "v1 ";

  private final ManagedTable bronze;
  private final ManagedTable reader;

  public ArrivalOrder(ManagedTable bronze, ManagedTable reader) {
    this.bronze = bronze;
    this.reader = reader;
  }

  /** The rows to process for a batch. They are its own, unless it takes a part of the snapshot. */
  public Dataset<Row> rowsOf(Batch batch) {
    BatchMark mark = batch.mark();
    JsonNode to = offset(mark);
    StoragePath marker = StoragePath.at(reader.location(), reader.spark()).resolve(MARKER);
    if (mark.batchId() == 0) {
      if (!inSnapshot(to)) {
        return batch.rows();
      }
      marker.write(VERSION + mark.stream());
      return slice(version(to), 0, to, batch.rows());
    }
    return reader
        .lastMark(mark.job())
        .filter(last -> !last.position().isEmpty())
        .map(ArrivalOrder::offset)
        .filter(
            from -> inSnapshot(from) && marker.read().equals(Optional.of(VERSION + mark.stream())))
        .map(from -> slice(version(from), filesRead(from), to, batch.rows()))
        .orElse(batch.rows());
  }

  private Dataset<Row> slice(long version, long start, JsonNode to, Dataset<Row> batch) {
    TableSnapshot snapshot = bronze.viewAt(version);
    String column =
        DeltaColumnMapping.getPhysicalName(bronze.schema().apply(MetadataColumns.INGESTED_AT));
    List<TimedFile> files =
        snapshot.files().stream()
            .map(file -> timed(file, column))
            .sorted(
                Comparator.comparingLong(TimedFile::first)
                    .thenComparing(each -> each.file().entry().path()))
            .toList();
    long end = inSnapshot(to) ? filesRead(to) : files.size();
    long from = start == 0 ? Long.MIN_VALUE : firstArrival(files, start);
    long until = firstArrival(files, end);
    Stream<DataFile> whole =
        files.stream()
            .limit(end)
            .skip(start)
            .filter(each -> each.first() == each.last())
            .map(TimedFile::file);
    List<DataFile> spanning =
        files.stream()
            .filter(
                each -> each.first() != each.last() && each.first() < until && each.last() >= from)
            .map(TimedFile::file)
            .toList();
    Column arrival = coalesce(unix_millis(col(MetadataColumns.INGESTED_AT)), lit(Long.MIN_VALUE));
    Dataset<Row> rows =
        snapshot
            .with(Stream.concat(whole, appendedAfter(version, to)).toList())
            .rows()
            .union(snapshot.with(spanning).rows().where(arrival.geq(from).and(arrival.lt(until))));
    return rows.select(Schemas.columns(Schemas.names(batch.schema())));
  }

  /** The batch that ends the snapshot may go on into later commits. */
  private Stream<DataFile> appendedAfter(long snapshot, JsonNode to) {
    long last = version(to) - (filesRead(to) == 0 ? 1 : 0);
    return LongStream.rangeClosed(snapshot + 1, last)
        .boxed()
        .flatMap(
            version ->
                bronze
                    .history()
                    .read(version)
                    .orElseThrow()
                    .all(AddFile.class)
                    .filter(AddFile::dataChange)
                    .limit(version == version(to) ? filesRead(to) : Long.MAX_VALUE))
        .map(DataFile::new);
  }

  /** A file whose statistics do not bound its rows spans all time. */
  private static TimedFile timed(DataFile file, String column) {
    JsonNode first = file.statistics().path("minValues").path(column);
    JsonNode last = file.statistics().path("maxValues").path(column);
    return first.isTextual()
            && last.isTextual()
            && file.statistics().path("nullCount").path(column).asLong(-1) == 0
        ? new TimedFile(file, millis(first), millis(last))
        : new TimedFile(file, Long.MIN_VALUE, Long.MAX_VALUE);
  }

  private static long firstArrival(List<TimedFile> files, long index) {
    return index < files.size() ? files.get((int) index).first() : Long.MAX_VALUE;
  }

  private static long millis(JsonNode bound) {
    return OffsetDateTime.parse(bound.asText()).toInstant().toEpochMilli();
  }

  private static JsonNode offset(BatchMark mark) {
    return Json.tree(OffsetLogEntry.offsetOf(mark.position()));
  }

  private static boolean inSnapshot(JsonNode offset) {
    return offset.path("isStartingVersion").asBoolean();
  }

  private static long version(JsonNode offset) {
    return offset.path("reservoirVersion").asLong();
  }

  private static long filesRead(JsonNode offset) {
    return Math.max(0, offset.path("index").asLong() + 1);
  }
}
