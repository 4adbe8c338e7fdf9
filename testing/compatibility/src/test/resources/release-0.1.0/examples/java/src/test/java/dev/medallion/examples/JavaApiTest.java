package dev.medallion.examples;

import static org.assertj.core.api.Assertions.assertThat;

import dev.medallion.connectors.files.FileExtractor;
import dev.medallion.framework.ExecutionContext;
import dev.medallion.framework.PipelineConfig;
import dev.medallion.framework.PipelineResult;
import dev.medallion.framework.Source;
import dev.medallion.framework.config.Settings;
import dev.medallion.pipeline.MedallionPipeline;
import dev.medallion.testkit.SharedResources;
import dev.medallion.testkit.Tables;
import dev.medallion.testkit.TestSpark;
import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.List;
import java.util.Map;
import org.apache.spark.sql.SparkSession;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.extension.ExtendWith;
import org.junit.jupiter.api.io.TempDir;

@ExtendWith(SharedResources.class)
class JavaApiTest {
  @TempDir private Path folder;

  @Test
  void pipelineInCodeKeepsTheLargeOrders(TestSpark spark) throws IOException {
    Path csv = Files.writeString(folder.resolve("orders.csv"), "id,total\n1,250\n2,40\n");

    PipelineResult result = LargeOrders.copy(spark.session(), csv, folder);

    assertThat(result).isInstanceOf(PipelineResult.Success.class);
    assertThat(Tables.lines(spark.table(folder.resolve("large")), "id", "total"))
        .containsExactly("1|250");
  }

  @Test
  void jobOfItsOwnGoesOnFromItsCheckpoint(TestSpark spark) throws IOException {
    Path in = Files.createDirectory(folder.resolve("in"));
    Source source =
        new Source(
            new FileExtractor(), Settings.of(Map.of("path", in.toString(), "format", "csv")));

    for (String page : List.of("home", "cart")) {
      Files.writeString(
          in.resolve(page + ".csv"), "page,agent\n" + page + ",firefox\nhome,robot\n");
      Clicks job = new Clicks(source, spark.execution(folder));
      job.start();
      job.awaitTermination();
    }

    assertThat(Tables.lines(spark.table(folder.resolve("clicks")), "page", "agent"))
        .containsExactly("cart|firefox", "home|firefox");
  }

  @Test
  void pipelineFileFindsTheConnectorByItsType(TestSpark shared) throws IOException {
    SparkSession spark = shared.session();
    Files.writeString(
        Files.createDirectory(folder.resolve("in")).resolve("a.xml"),
        "<all><row><id>7</id></row></all>");
    Path file =
        Files.writeString(
            folder.resolve("items.conf"),
            """
            pipeline = items
            storage = data
            bronze.items.source { type = xml, path = in, schema = "id INT" }
            """);

    ExecutionContext context = ExecutionContext.of(spark, PipelineConfig.read(file));
    PipelineResult result = MedallionPipeline.availableNow().run(context);

    assertThat(result.metrics().errors()).isEmpty();
    assertThat(Tables.lines(shared.table(folder.resolve("data/bronze/items")), "id"))
        .containsExactly("7");
  }
}
