package dev.medallion.framework.internal.table;

import com.fasterxml.jackson.databind.JsonNode;
import dev.medallion.framework.BatchMark;
import dev.medallion.framework.DataExtractor;
import dev.medallion.framework.Lineage;
import dev.medallion.framework.MedallionException;
import dev.medallion.framework.Records;
import dev.medallion.framework.RunContext;
import dev.medallion.framework.Source;
import dev.medallion.framework.config.Option;
import dev.medallion.framework.config.Settings;
import dev.medallion.framework.internal.delta.ManagedTable;
import dev.medallion.internal.Json;
import dev.medallion.internal.OffsetLogEntry;
import java.util.List;
import java.util.Map;
import org.apache.spark.sql.Dataset;
import org.apache.spark.sql.Row;

/** Reads one of the pipeline's own tables: its rows, then its appends or its change feed. */
public record TableExtractor(TableSpec.Traits table, long bytesPerBatch) implements DataExtractor {
  public static final String TYPE = "table";

  /** A limit under which a batch takes all that is new, and so whole commits. */
  public static final long WHOLE_BACKLOG = Long.MAX_VALUE;

  public Source source() {
    return new Source(this, Settings.of(Map.of()));
  }

  /** The last version that a batch of whole commits includes. */
  public static long endVersion(BatchMark mark) {
    return endVersion(Json.tree(OffsetLogEntry.offsetOf(mark.position())));
  }

  public static long endVersion(JsonNode offset) {
    boolean beforeFirstFile =
        offset.path("index").asLong() < 0 && !offset.path("isStartingVersion").asBoolean();
    return offset.path("reservoirVersion").asLong() - (beforeFirstFile ? 1 : 0);
  }

  /** The last version that a batch has read all of, with all before it; -1 where there is none. */
  public static long wholeVersion(BatchMark mark) {
    JsonNode offset = Json.tree(OffsetLogEntry.offsetOf(mark.position()));
    return offset.path("isStartingVersion").asBoolean()
        ? -1
        : offset.path("reservoirVersion").asLong() - 1;
  }

  @Override
  public String sourceType() {
    return TYPE;
  }

  @Override
  public List<Option<?>> options() {
    return List.of();
  }

  @Override
  public Records extract(Settings settings, RunContext context) {
    return new Records(context.table(table.table()), Lineage.start(table.sourceSystem(), context));
  }

  @Override
  public Records extractStream(Settings settings, RunContext context) {
    ManagedTable source = open(context);
    Dataset<Row> rows =
        context
            .spark()
            .readStream()
            .format("delta")
            .option("readChangeFeed", table.changes())
            // The commits give the same rows as a snapshot would, without its Spark jobs.
            .options(
                source.isPlainLog() ? Map.of("startingVersion", "0") : Map.<String, String>of())
            .option("maxFilesPerTrigger", Integer.MAX_VALUE)
            .option("maxBytesPerTrigger", bytesPerBatch)
            .load(source.location());
    return new Records(rows, Lineage.start(table.sourceSystem(), context));
  }

  @Override
  public Map<String, String> identify(Settings settings, RunContext context) {
    return Map.of(
        table.table(),
        open(context)
            .id()
            .orElseThrow(
                () ->
                    new MedallionException(
                        table.table() + " does not exist yet. Run its job first.")));
  }

  private ManagedTable open(RunContext context) {
    return ManagedTable.named(context, table.table());
  }
}
