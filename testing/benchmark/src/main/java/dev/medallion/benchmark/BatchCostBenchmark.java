package dev.medallion.benchmark;

import dev.medallion.framework.ExecutionContext;
import dev.medallion.framework.PipelineConfig;
import dev.medallion.framework.PipelineResult;
import dev.medallion.framework.RunContext;
import dev.medallion.framework.config.Settings;
import dev.medallion.pipeline.MedallionPipeline;
import io.micrometer.core.instrument.Timer;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.List;
import java.util.Map;
import java.util.TreeMap;
import java.util.concurrent.TimeUnit;
import org.apache.spark.sql.SparkSession;
import picocli.CommandLine.Command;

/**
 * Times one batch of recent rows against two pipelines, of which one holds ten times the history.
 */
@Command(
    name = "batch-cost",
    description = "Times one batch against a small table and a large one.")
final class BatchCostBenchmark extends InProcessBenchmark {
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
  String measure(RunContext context, Path folder) {
    History small = new History(context.spark(), folder.resolve("small"), new TreeMap<>());
    History large = new History(context.spark(), folder.resolve("large"), new TreeMap<>());
    small.add(0, SMALL);
    large.add(0, 10 * SMALL);
    for (int round = 0; round < WARM_UP + ROUNDS; round++) {
      for (History each : Measurements.alternating(List.of(large, small), round)) {
        each.add((each.equals(small) ? 1 : 10) * SMALL + round * BATCH, BATCH);
      }
    }
    MarkdownTable table =
        new MarkdownTable(
            "One batch", "Job | Small rows | Large rows | Small ms | Large ms | Ratio");
    for (String job : small.millis.keySet()) {
      double less = small.median(job);
      double more = large.median(job);
      table.row(
          "%s | %,d | %,d | %.0f | %.0f | %.2f",
          job, small.size(job), large.size(job), less, more, more / less);
    }
    return table.toString();
  }

  /** One pipeline, and the milliseconds of each job's runs. */
  private record History(SparkSession spark, Path folder, Map<String, List<Double>> millis) {

    /**
     * Adds the next rows in time, runs the pipeline, and notes how long each job's batches took.
     */
    private void add(long first, long count) {
      spark
          .range(first, first + count, 1, (int) Math.max(1, count / SMALL))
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

      ExecutionContext context =
          ExecutionContext.of(spark, PipelineConfig.of(Settings.parse(PIPELINE.formatted(folder))));
      if (MedallionPipeline.availableNow().run(context) instanceof PipelineResult.Failure failure) {
        throw failure.cause();
      }
      for (Timer timer : context.metrics().get("medallion.batch.duration").timers()) {
        String job = timer.getId().getTag("pipeline_job");
        millis
            .computeIfAbsent(job, absent -> new ArrayList<>())
            .add(timer.totalTime(TimeUnit.MILLISECONDS));
      }
    }

    private double median(String job) {
      List<Double> all = millis.getOrDefault(job, List.of());
      return Measurements.of(all.subList(1 + WARM_UP, all.size()), Double::doubleValue).median();
    }

    private long size(String table) {
      return spark.read().format("delta").load(folder + "/data/" + table.replace('.', '/')).count();
    }
  }
}
