package dev.medallion.benchmark;

import dev.medallion.framework.ExecutionContext;
import dev.medallion.framework.PipelineConfig;
import dev.medallion.framework.PipelineResult;
import dev.medallion.framework.config.Settings;
import dev.medallion.framework.internal.spark.SparkSessions;
import dev.medallion.pipeline.MedallionPipeline;
import io.micrometer.core.instrument.Timer;
import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.Comparator;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Locale;
import java.util.Map;
import java.util.concurrent.Callable;
import java.util.concurrent.TimeUnit;
import org.apache.spark.sql.SparkSession;
import picocli.CommandLine;

/**
 * Times one batch of recent rows against two pipelines, of which one holds ten times the history.
 */
@CommandLine.Command(
    name = "batch-cost",
    description = "Times one batch against a small table and a large one.")
final class BatchCost implements Callable<Integer> {
  private static final long ROWS_A_DAY = 10_000;
  private static final long SMALL = 20 * ROWS_A_DAY;
  private static final long BATCH = 2_000;
  private static final int WARM_UP = 2;
  private static final int ROUNDS = 7;
  private static final String PIPELINE =
      """
      pipeline = cost
      storage = "%1$s/data"
      bronze.events.source { type = delta, path = "%1$s/source" }
      silver.events { from = bronze.events, event-time = at, dedupe { key = id, within = "1 day" } }
      gold.merged {
        from = silver.events
        window { type = tumbling, duration = "1 hour" }
        group-by = shop
        aggregates = ["count(*) AS n", "sum(total) AS total", "avg(total) AS mean"]
      }
      gold.recomputed = ${gold.merged} { aggregates = ["percentile(total, 0.5) AS median"] }
      gold.sessions { from = silver.events, window { type = session, gap = "10 minutes" }, group-by = shop, aggregates = "count(*) AS n" }
      gold.unwindowed { from = silver.events, group-by = shop, aggregates = "count_distinct(total) AS prices" }
      """;

  @Override
  public Integer call() throws IOException {
    Path folder = Files.createTempDirectory("medallion-cost");
    try (SparkSession spark = SparkSessions.create(Map.of())) {
      History small = new History(spark, folder.resolve("small"));
      History large = new History(spark, folder.resolve("large"));
      small.add(SMALL);
      large.add(10 * SMALL);
      for (int round = 0; round < WARM_UP + ROUNDS; round++) {
        (round % 2 == 0 ? List.of(small, large) : List.of(large, small))
            .forEach(each -> each.add(BATCH));
      }
      System.out.printf(
          Locale.ROOT,
          "%-16s %12s %12s %9s %9s %6s%n",
          "job",
          "small rows",
          "large rows",
          "small ms",
          "large ms",
          "ratio");
      for (String job : small.millis.keySet()) {
        System.out.printf(
            Locale.ROOT,
            "%-16s %,12d %,12d %9.0f %9.0f %6.2f%n",
            job,
            small.size(job),
            large.size(job),
            small.median(job),
            large.median(job),
            large.median(job) / small.median(job));
      }
    } finally {
      org.apache.commons.io.FileUtils.deleteDirectory(folder.toFile());
    }
    return 0;
  }

  /** One pipeline and its rows. */
  private static final class History {
    private final SparkSession spark;
    private final Path folder;
    private final Map<String, List<Double>> millis = new LinkedHashMap<>();
    private long rows;

    private History(SparkSession spark, Path folder) {
      this.spark = spark;
      this.folder = folder;
    }

    /**
     * Adds the next rows in time, runs the pipeline, and notes how long each job's batches took.
     */
    private void add(long count) {
      spark
          .range(rows, rows + count, 1, (int) Math.max(1, count / SMALL))
          .selectExpr(
              "md5(string(id)) AS id",
              "timestamp_seconds(1700000000 + id * 86400 DIV "
                  + ROWS_A_DAY
                  + " - pmod(hash(id), 300)) AS at",
              "pmod(hash(id, 1), 100) AS shop",
              "CAST(pmod(hash(id, 2), 10000) / 100 AS DECIMAL(10,2)) AS total")
          .write()
          .format("delta")
          .mode("append")
          .save(folder.resolve("source").toString());
      rows += count;
      ExecutionContext context =
          ExecutionContext.of(spark, PipelineConfig.of(Settings.parse(PIPELINE.formatted(folder))));
      if (MedallionPipeline.availableNow().run(context) instanceof PipelineResult.Failure failure) {
        throw failure.cause();
      }
      context.metrics().get("medallion.batch.duration").timers().stream()
          .sorted(Comparator.comparing((Timer timer) -> timer.getId().toString()))
          .forEach(
              timer ->
                  millis
                      .computeIfAbsent(
                          timer.getId().getTag("pipeline_job"), job -> new ArrayList<>())
                      .add(timer.totalTime(TimeUnit.MILLISECONDS)));
    }

    private double median(String job) {
      return millis.getOrDefault(job, List.of()).stream()
          .skip(1 + WARM_UP)
          .sorted()
          .toList()
          .get(ROUNDS / 2);
    }

    private long size(String table) {
      return spark
          .read()
          .format("delta")
          .load(folder.resolve("data").resolve(table.replace('.', '/')).toString())
          .count();
    }
  }
}
