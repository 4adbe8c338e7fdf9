package dev.medallion.benchmark;

import dev.medallion.framework.BatchMark;
import dev.medallion.framework.RunContext;
import dev.medallion.framework.internal.delta.ManagedTable;
import dev.medallion.framework.internal.delta.TableChange;
import dev.medallion.framework.internal.delta.TableLayout;
import dev.medallion.framework.internal.spark.SparkSessions;
import java.nio.file.Path;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Locale;
import java.util.Map;
import org.apache.spark.sql.Dataset;
import org.apache.spark.sql.Row;
import org.apache.spark.sql.SparkSession;
import picocli.CommandLine.Command;
import picocli.CommandLine.Option;

@Command(
    name = "parquet",
    description = "Commits rows with Medallion's Parquet writer and with the library's, warm.")
final class ParquetBenchmark extends InProcessBenchmark {
  private static final String LIBRARY = "parquet-java";

  /** Any Parquet setting sends a write through Delta, which uses the library. */
  private static final String DICTIONARY = "parquet.enable.dictionary";

  private static final String LINEAGE =
      "named_struct('source', 'kafka', 'at', now(), 'run', repeat('r', 36), 'chain', array('a', 'b')) AS _lineage";

  @Option(names = "--rows", description = "Rows in a commit (${DEFAULT-VALUE}).")
  private int rows = 500_000;

  @Option(names = "--rounds", description = "Timed runs of each writer (${DEFAULT-VALUE}).")
  private int rounds = 5;

  @Override
  String measure(RunContext context, Path folder) {
    EventRows events = EventRows.of(context.spark(), rows);
    Dataset<Row> silver = events.rows().selectExpr("*", LINEAGE).localCheckpoint();
    Map<String, Dataset<Row>> writers = new LinkedHashMap<>();
    writers.put("Medallion", silver);
    writers.put(LIBRARY, with(DICTIONARY, "true", silver));
    writers.put(LIBRARY + ", no dictionaries", with(DICTIONARY, "false", silver));
    commitAll(writers, 2, folder.resolve("warm-up"));
    Timings timings = commitAll(writers, rounds, folder);
    for (String name : writers.keySet()) {
      Dataset<Row> table = context.spark().read().format("delta").load(location(folder, name, 1));
      ResultChecker.checkEvents(name, table, events.totals());
    }
    return timings.report(String.format(Locale.ROOT, "A commit of %,d silver rows", rows), LIBRARY);
  }

  private Timings commitAll(Map<String, Dataset<Row>> writers, int times, Path folder) {
    Timings timings = new Timings(rows);
    for (int round = 1; round <= times; round++) {
      for (var writer : Measurements.alternating(writers.entrySet(), round)) {
        Dataset<Row> batch = writer.getValue();
        String location = location(folder, writer.getKey(), round);
        ManagedTable table = new ManagedTable(batch.sparkSession(), location);
        table.ensure(
            new TableLayout(
                batch.schema(), List.of(), List.of("event_time"), TableLayout.Feed.APPENDS));
        BatchMark mark = new BatchMark("benchmark", "stream", 0, "");
        timings.time(writer.getKey(), () -> table.commit(TableChange.append(batch), mark));
        System.err.printf(
            Locale.ROOT,
            "  %,d bytes%n",
            org.apache.commons.io.FileUtils.sizeOfDirectory(new java.io.File(location)));
      }
    }
    return timings;
  }

  private static Dataset<Row> with(String key, String value, Dataset<Row> rows) {
    SparkSession spark = SparkSessions.copy(rows.sparkSession());
    spark.conf().set(key, value);
    rows.createOrReplaceGlobalTempView("events");
    return spark.table("global_temp.events");
  }

  private static String location(Path folder, String writer, int round) {
    return folder.resolve(writer.replaceAll("\\W", "") + round).toString();
  }
}
