package dev.medallion.examples;

import dev.medallion.connectors.delta.DeltaLoader;
import dev.medallion.connectors.files.FileExtractor;
import dev.medallion.framework.ETLPipeline;
import dev.medallion.framework.ExecutionContext;
import dev.medallion.framework.PipelineConfig;
import dev.medallion.framework.PipelineResult;
import dev.medallion.framework.Sink;
import dev.medallion.framework.Source;
import dev.medallion.framework.Step;
import dev.medallion.framework.config.Settings;
import java.nio.file.Path;
import java.util.List;
import java.util.Map;
import org.apache.spark.sql.SparkSession;

/** An extractor, a step and a loader, put together in code. */
final class LargeOrders {
  private LargeOrders() {}

  static PipelineResult copy(SparkSession spark, Path csv, Path storage) {
    PipelineConfig config = PipelineConfig.of("shop", storage.toString());
    Source source =
        new Source(
            new FileExtractor(),
            Settings.of(Map.of("path", csv.toString(), "schema", "id INT, total INT")));
    Step large = Step.of(Settings.parse("type = filter, condition = \"total >= 100\""));
    Sink sink = new Sink(new DeltaLoader(), Settings.of(Map.of("path", config.location("large"))));

    return ETLPipeline.batch("large", source, List.of(large), sink)
        .run(ExecutionContext.of(spark, config));
  }
}
