package dev.medallion.benchmark;

import dev.medallion.fixtures.TestDatabase;
import dev.medallion.fixtures.TestMariaDb;
import dev.medallion.fixtures.TestPostgres;
import dev.medallion.framework.ExecutionContext;
import dev.medallion.framework.PipelineConfig;
import dev.medallion.framework.RunContext;
import dev.medallion.framework.config.Settings;
import dev.medallion.framework.internal.spark.SparkSessions;
import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.List;
import java.util.Locale;
import java.util.Map;
import java.util.TimeZone;
import java.util.concurrent.Callable;
import org.apache.commons.io.FileUtils;
import org.apache.spark.sql.SparkSession;
import picocli.CommandLine;
import picocli.CommandLine.Option;

@CommandLine.Command(
    name = "database",
    description = "Appends rows to an existing table, warm, beside Spark's JDBC writer.")
final class DatabaseAppend implements Callable<Integer> {
  private static final int WARM_UP_ROWS = 100_000;

  @Option(
      names = "--rows",
      converter = Benchmark.Count.class,
      description = "Rows to append (${DEFAULT-VALUE}).")
  private int rows = 1_000_000;

  @Option(
      names = "--rounds",
      converter = Benchmark.Count.class,
      description = "Timed runs of each writer (${DEFAULT-VALUE}).")
  private int rounds = 3;

  @Option(
      names = "--databases",
      split = ",",
      description = "Some of postgres and mysql, for which MariaDB stands in (both).")
  private List<EventTable.Kind> databases = List.of(EventTable.Kind.values());

  @Override
  public Integer call() throws IOException {
    // Spark's JDBC writer and reader take the times of a column without a zone in Java's zone.
    TimeZone.setDefault(TimeZone.getTimeZone("UTC"));
    Path folder = Files.createTempDirectory("medallion-benchmark");
    try (SparkSession spark = SparkSessions.create(Map.of())) {
      RunContext context =
          RunContext.start(
              ExecutionContext.of(
                  spark, PipelineConfig.of(Settings.of(Map.of("pipeline", "benchmark")))));
      EventRows few = stored(context.spark(), Math.min(rows, WARM_UP_ROWS), folder.resolve("few"));
      EventRows all = stored(context.spark(), rows, folder.resolve("all"));
      for (EventTable.Kind kind : databases) {
        try (TestDatabase database =
            kind == EventTable.Kind.POSTGRES ? new TestPostgres() : new TestMariaDb()) {
          EventTable table = new EventTable(kind, database, context);
          race(table, few, 1);
          System.out.println(
              race(table, all, rounds)
                  .report(
                      String.format(
                          Locale.ROOT,
                          "%,d rows of ten fields, from Parquet into a table without an index in %s",
                          rows,
                          table.server()),
                      EventTable.DEFAULT_WRITER));
        }
      }
    } finally {
      FileUtils.deleteDirectory(folder.toFile());
    }
    return 0;
  }

  private static EventRows stored(SparkSession spark, int count, Path folder) {
    EventRows drawn = EventRows.of(spark, count);
    drawn.rows().write().parquet(folder.toString());
    return new EventRows(spark.read().parquet(folder.toString()), drawn.totals());
  }

  private static Stopwatch race(EventTable table, EventRows input, int rounds) {
    Stopwatch stopwatch = new Stopwatch(input.totals().kept());
    for (int round = 1; round <= rounds; round++) {
      for (EventTable.Writer writer : Contender.inTurn(table.writers(input.rows()), round)) {
        writer.prepare().run();
        stopwatch.time(writer.name(), writer.write());
        Checker.checkEvents(writer.name(), table.readWithSpark(), input.totals());
      }
      stopwatch.time(
          "Medallion, reading them back",
          () ->
              Checker.checkEvents(
                  "Medallion's reading", table.readWithMedallion(), input.totals()));
    }
    return stopwatch;
  }
}
