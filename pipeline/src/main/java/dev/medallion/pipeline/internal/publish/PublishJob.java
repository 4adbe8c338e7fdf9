package dev.medallion.pipeline.internal.publish;

import static org.apache.spark.sql.functions.col;

import dev.medallion.framework.BaseStreamingJob;
import dev.medallion.framework.Batch;
import dev.medallion.framework.BatchResult;
import dev.medallion.framework.Load;
import dev.medallion.framework.Records;
import dev.medallion.framework.RunContext;
import dev.medallion.framework.Source;
import dev.medallion.framework.Target;
import dev.medallion.framework.Trigger;
import dev.medallion.framework.WriteMode;
import dev.medallion.framework.config.Option;
import dev.medallion.framework.internal.ChangeFeed;
import dev.medallion.framework.internal.MetadataColumns;
import dev.medallion.framework.internal.checkpoint.JobCheckpoint;
import dev.medallion.framework.internal.checkpoint.WriterLock;
import dev.medallion.framework.internal.commit.BatchWrites;
import dev.medallion.framework.internal.delta.ManagedTable;
import dev.medallion.framework.internal.delta.TableSnapshot;
import dev.medallion.framework.internal.spark.BatchCache;
import dev.medallion.framework.internal.table.TableExtractor;
import dev.medallion.internal.Schemas;
import java.util.ArrayList;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.Optional;
import java.util.function.Supplier;
import org.apache.spark.sql.Dataset;
import org.apache.spark.sql.Row;
import org.apache.spark.sql.types.StructType;

/** Sends a table to a sink: a snapshot first, and then its changes. */
final class PublishJob extends BaseStreamingJob implements WriterLock.UnderPipelineLock {
  private final Publication publication;

  private final ManagedTable table;

  PublishJob(Publication publication, RunContext context) {
    super(publication.name(), context);
    this.publication = publication;

    this.table = ManagedTable.named(context, publication.source().table());
  }

  @Override
  protected Source source() {
    return new TableExtractor(publication.source(), TableExtractor.WHOLE_BACKLOG).source();
  }

  @Override
  protected Target target() {
    return Target.sink(publication.sinkFor(publication.mode()));
  }

  @Override
  protected Trigger trigger() {
    return publication.trigger();
  }

  @Override
  protected Map<String, String> fixedSettings() {
    // A topic keeps no ledger that could show it to lack the snapshot.
    Map<String, String> fixed =
        new HashMap<>(
            Map.of(
                "topic",
                publication.target().settings().find(Option.text("topic")).orElse("none"),
                "type",
                publication.target().loader().sinkType(),
                "key",
                publication.key().toString(),
                "columns",
                publication.chosen().map(List::toString).orElse("all")));
    if (publication.key().contains(RowIds.COLUMN)) {
      StructType schema = table.schema();
      publication
          .rowIds(schema)
          .ifPresent(ids -> fixed.put("the columns of " + RowIds.COLUMN, ids.format(schema)));
    }
    return fixed;
  }

  @Override
  protected Map<String, String> forwardSettings() {
    return Map.of("sink", publication.sinkFor(publication.mode()).toString());
  }

  @Override
  protected BatchResult process(Batch batch) {
    WriteMode mode =
        batch.mark().batchId() == 0 && startsAfresh() ? WriteMode.OVERWRITE : publication.mode();
    return BatchWrites.compute(
        cache ->
            BatchWrites.loading(
                new Records(batch.rows(), batch.lineage())
                    .then("publish", rows(batch, mode, cache)),
                publication.sinkFor(mode)));
  }

  private Dataset<Row> rows(Batch batch, WriteMode mode, BatchCache cache) {
    Supplier<TableSnapshot> after = () -> table.viewAt(TableExtractor.endVersion(batch.mark()));
    Dataset<Row> rows = mode == WriteMode.OVERWRITE ? after.get().rows() : batch.rows();
    List<String> columns = new ArrayList<>(publication.columns(rows.schema()));
    Optional<RowIds> ids = publication.rowIds(rows.schema());
    if (ids.isPresent() && mode == WriteMode.UPSERT) {
      return ids.get().upserts(cache.rows(ids.get().netChanges(rows)), after.get());
    }
    if (ids.isPresent()) {
      rows = ids.get().number(rows);
      columns.add(RowIds.COLUMN);
    } else if (mode == WriteMode.APPEND && ChangeFeed.describes(rows.schema())) {
      rows = rows.where(col(ChangeFeed.TYPE).isin("insert", "update_postimage"));
    } else if (mode == WriteMode.UPSERT && ChangeFeed.describes(rows.schema())) {
      rows = ChangeFeed.lastOfEach(rows, publication.key());
      columns.add(Load.DELETED);
    } else if (publication.mode() == WriteMode.UPSERT
        && !publication.source().changes()
        && !MetadataColumns.position(rows.schema()).isEmpty()) {
      // A sink keeps the last row that it reads of each key, and files are read in any order.
      rows =
          rows.repartition(Schemas.columns(publication.key()))
              .sortWithinPartitions(Schemas.columns(MetadataColumns.identity(rows.schema())));
    }
    return rows.select(Schemas.columns(columns));
  }

  /** A sink that holds an earlier copy, from before a rebuild, must lose it whatever its mode. */
  private boolean startsAfresh() {
    return publication.sinkFor(WriteMode.OVERWRITE).validate(context().config()).isValid()
        && (publication.mirrors() || JobCheckpoint.of(this).committer().lastMark().isPresent());
  }
}
