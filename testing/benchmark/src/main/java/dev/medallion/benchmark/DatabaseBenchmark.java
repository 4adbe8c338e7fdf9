package dev.medallion.benchmark;

import dev.medallion.fixtures.TestDatabase;
import dev.medallion.fixtures.TestMariaDb;
import dev.medallion.fixtures.TestPostgres;
import dev.medallion.framework.RunContext;
import java.io.IOException;
import java.nio.file.Path;
import java.util.List;
import java.util.Locale;
import org.apache.spark.sql.SparkSession;
import picocli.CommandLine.Command;
import picocli.CommandLine.Option;

@Command(
    name = "database",
    description = "Appends rows to an existing table, warm, beside Spark's JDBC writer.")
final class DatabaseBenchmark extends InProcessBenchmark {
  private static final int WARM_UP_ROWS = 100_000;

  @Option(names = "--rows", description = "Rows to append (${DEFAULT-VALUE}).")
  private int rows = 1_000_000;

  @Option(names = "--rounds", description = "Timed runs of each writer (${DEFAULT-VALUE}).")
  private int rounds = 3;

  @Option(
      names = "--databases",
      split = ",",
      description = "Some of postgres and mysql, for which MariaDB stands in (both).")
  private List<JdbcEventTable.Kind> databases = List.of(JdbcEventTable.Kind.values());

  @Override
  String measure(RunContext context, Path folder) throws IOException {
    EventRows few = stored(context.spark(), Math.min(rows, WARM_UP_ROWS), folder.resolve("few"));
    EventRows all = stored(context.spark(), rows, folder.resolve("all"));
    String caption = "%,d rows of ten fields, from Parquet into a table without an index in %s";
    StringBuilder report = new StringBuilder();
    for (JdbcEventTable.Kind kind : databases) {
      try (TestDatabase database =
          kind == JdbcEventTable.Kind.POSTGRES ? new TestPostgres() : new TestMariaDb()) {
        JdbcEventTable table = new JdbcEventTable(kind, database, context);
        writeAll(table, few, 1);
        String title = String.format(Locale.ROOT, caption, rows, table.server());
        report.append(writeAll(table, all, rounds).report(title, JdbcEventTable.DEFAULT_WRITER));
      }
    }
    return report.toString();
  }

  private static EventRows stored(SparkSession spark, int count, Path folder) {
    EventRows drawn = EventRows.of(spark, count);
    drawn.rows().write().parquet(folder.toString());
    return new EventRows(spark.read().parquet(folder.toString()), drawn.totals());
  }

  private static Timings writeAll(JdbcEventTable table, EventRows input, int rounds) {
    Timings timings = new Timings(input.totals().kept());
    for (int round = 1; round <= rounds; round++) {
      for (var writer : Measurements.alternating(table.writers(input.rows()), round)) {
        writer.prepare().run();
        timings.time(writer.name(), writer.write());
        ResultChecker.checkEvents(writer.name(), table.readWithSpark(), input.totals());
      }
      timings.time(
          "Medallion, reading them back",
          () -> ResultChecker.checkEvents("The read", table.readWithMedallion(), input.totals()));
    }
    return timings;
  }
}
