package dev.medallion.benchmark;

import dev.medallion.framework.ExecutionContext;
import dev.medallion.framework.PipelineConfig;
import dev.medallion.framework.RunContext;
import dev.medallion.framework.config.Settings;
import dev.medallion.framework.internal.audit.AuditPeriod;
import dev.medallion.pipeline.internal.audit.Audit;
import dev.medallion.pipeline.internal.graph.PipelineGraph;
import dev.medallion.pipeline.internal.run.PipelineRunner;
import java.io.IOException;
import java.io.UncheckedIOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.List;
import java.util.Map;
import java.util.TreeMap;
import java.util.function.ToDoubleFunction;
import org.apache.spark.sql.Dataset;
import org.apache.spark.sql.Row;
import org.apache.spark.sql.SparkSession;
import org.apache.spark.sql.delta.DeltaLog;
import picocli.CommandLine.Command;
import picocli.CommandLine.Option;

/**
 * Times a small batch of recent orders into joins with aggregates, at two sizes of history, and
 * counts the bytes that it reads.
 */
@Command(
    name = "sql-cost",
    description =
        "Times a SQL table's refresh against a small history and a large one. Needs Linux.")
final class SqlCostBenchmark extends InProcessBenchmark {
  private static final long ORDERS_A_DAY = 10_000;
  private static final long CUSTOMERS = 20_000;
  private static final long BATCH = 2_000;
  private static final int WARM_UP = 1;
  private static final String PIPELINE =
      """
      pipeline = cost
      storage = "%1$s/data"
      bronze.orders.source { type = delta, path = "%1$s/orders" }
      bronze.payments.source { type = delta, path = "%1$s/payments" }
      bronze.customers.source { type = delta, path = "%1$s/customers" }
      silver.orders.from = bronze.orders
      silver.payments.from = bronze.payments
      silver.customers { from = bronze.customers, changes.key = [customer] }
      gold.by_segment.sql = "SELECT to_date(at) AS day, segment, sum(total) AS total, max(note) AS note FROM silver.orders JOIN silver.customers USING (customer) GROUP BY 1, 2"
      gold.paid.sql = "SELECT to_date(at) AS day, sum(amount) AS paid, max(note) AS note FROM silver.orders JOIN silver.payments USING (id) GROUP BY 1"
      gold.buyers.sql = "SELECT to_date(at) AS day, segment, count(DISTINCT customer) AS buyers, max(note) AS note FROM silver.orders JOIN silver.customers USING (customer) GROUP BY 1, 2"
      """;

  @Option(names = "--orders", description = "The large history; the small one is a tenth.")
  private int orders = 3_000_000;

  @Option(names = "--rounds", description = "The batches to measure.")
  private int rounds = 5;

  private record Refresh(double millis, double megabytes) {}

  @Override
  String measure(RunContext context, Path folder) {
    History small =
        new History(context.spark(), folder.resolve("small"), orders / 10, new TreeMap<>());
    History large = new History(context.spark(), folder.resolve("large"), orders, new TreeMap<>());
    for (int round = -1; round < WARM_UP + rounds; round++) {
      for (History each : Measurements.alternating(List.of(large, small), round)) {
        each.add(round < 0 ? 0 : each.size + round * BATCH, round < 0 ? each.size : BATCH);
      }
    }
    if (!Audit.balances(new Audit(small.graph(), AuditPeriod.ALL).run())) {
      throw new BenchmarkException("A table differs from its query.");
    }
    MarkdownTable table =
        new MarkdownTable(
            "One refresh",
            "Table | Small ms | Large ms | Ratio | Full ms | MB read | MB read in full");
    large.refreshes.forEach(
        (job, all) ->
            table.row(
                "%s | %.0f | %.0f | %.2f | %.0f | %.1f | %.1f",
                job,
                small.median(job, Refresh::millis),
                large.median(job, Refresh::millis),
                large.median(job, Refresh::millis) / small.median(job, Refresh::millis),
                all.get(0).millis(),
                large.median(job, Refresh::megabytes),
                all.get(0).megabytes()));
    return table.toString();
  }

  /**
   * One pipeline. Each refresh is a new job that knows nothing of the tables, as in a new process.
   */
  private record History(
      SparkSession spark, Path folder, long size, Map<String, List<Refresh>> refreshes) {
    private void add(long first, long count) {
      Dataset<Long> ids = spark.range(first, first + count, 1, (int) Math.max(1, count / 300_000));
      write(
          "orders",
          ids.selectExpr(
              "id",
              "timestamp_seconds(1700000000 + id * 86400 DIV " + ORDERS_A_DAY + ") AS at",
              "pmod(hash(id), " + CUSTOMERS + ") AS customer",
              "CAST(pmod(hash(id, 2), 10000) / 100 AS DECIMAL(10,2)) AS total",
              "hex(xxhash64(id)) AS note"));
      write(
          "payments",
          ids.selectExpr(
              "greatest(id - pmod(hash(id, 3), 3000), 0) AS id",
              "CAST(pmod(hash(id, 4), 10000) / 100 AS DECIMAL(10,2)) AS amount"));
      if (first == 0) {
        write(
            "customers",
            spark.range(CUSTOMERS).selectExpr("id AS customer", "'segment ' || id % 5 AS segment"));
      }
      PipelineGraph graph = graph();
      new PipelineRunner(
              graph, graph.jobs().stream().filter(job -> !job.name().startsWith("gold.")).toList())
          .run();
      graph.jobs().stream()
          .filter(job -> job.name().startsWith("gold."))
          .forEach(
              job -> {
                DeltaLog.clearCache();
                long before = bytesRead();
                long began = System.nanoTime();
                new PipelineRunner(graph, List.of(job)).run();
                refreshes
                    .computeIfAbsent(job.name(), name -> new ArrayList<>())
                    .add(
                        new Refresh(
                            (System.nanoTime() - began) / 1e6, (bytesRead() - before) / 1e6));
              });
    }

    private PipelineGraph graph() {
      return PipelineGraph.open(
          ExecutionContext.of(
              spark, PipelineConfig.of(Settings.parse(PIPELINE.formatted(folder))).availableNow()));
    }

    private void write(String table, Dataset<Row> rows) {
      rows.write().format("delta").mode("append").save(folder.resolve(table).toString());
    }

    private double median(String job, ToDoubleFunction<Refresh> measure) {
      return Measurements.of(
              refreshes.getOrDefault(job, List.of()).stream().skip(1 + WARM_UP).toList(), measure)
          .median();
    }

    /** All that this process has read, from any file. */
    private static long bytesRead() {
      try {
        return Long.parseLong(
            Files.readAllLines(Path.of("/proc/self/io")).get(0).replace("rchar: ", ""));
      } catch (IOException e) {
        throw new UncheckedIOException(e);
      }
    }
  }
}
