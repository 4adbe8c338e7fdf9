package dev.medallion.benchmark;

import dev.medallion.framework.ExecutionContext;
import dev.medallion.framework.PipelineConfig;
import dev.medallion.framework.RunContext;
import dev.medallion.framework.config.Settings;
import dev.medallion.framework.internal.spark.SparkSessions;
import java.io.IOException;
import java.nio.file.Path;
import java.util.Map;
import java.util.concurrent.Callable;
import org.apache.commons.io.FileUtils;
import org.apache.spark.sql.SparkSession;

/** A measurement inside this process, once its code is warm. */
abstract class InProcessBenchmark implements Callable<Integer> {
  /** Returns the report. */
  abstract String measure(RunContext context, Path folder) throws IOException;

  @Override
  public final Integer call()
      throws
          IOException { // Spark's JDBC writer and reader take the times of a column without a zone
    // in Java's zone.
    java.util.TimeZone.setDefault(java.util.TimeZone.getTimeZone("UTC"));
    Path folder = Benchmark.newFolder();
    PipelineConfig config = PipelineConfig.of(Settings.of(Map.of("pipeline", "benchmark")));
    try (SparkSession spark = SparkSessions.create(Map.of())) {
      System.out.println(measure(RunContext.start(ExecutionContext.of(spark, config)), folder));
    }
    FileUtils.deleteDirectory(folder.toFile());
    return 0;
  }
}
