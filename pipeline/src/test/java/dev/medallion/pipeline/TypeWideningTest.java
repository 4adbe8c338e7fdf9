package dev.medallion.pipeline;

import static org.assertj.core.api.Assertions.assertThat;

import dev.medallion.testkit.SharedResources;
import dev.medallion.testkit.TestSpark;
import java.nio.file.Path;
import java.util.function.Consumer;
import org.apache.spark.sql.Dataset;
import org.apache.spark.sql.Row;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.extension.ExtendWith;
import org.junit.jupiter.api.io.TempDir;

@ExtendWith(SharedResources.class)
class TypeWideningTest {
  @Test
  void bronzeIsWidenedWithItsParquetFilesAndItsDeltaTable(TestSpark spark, @TempDir Path folder) {
    TestPipeline rig =
        TestPipeline.of(
            spark,
            folder,
            """
    bronze.files.source { type = file, path = files, format = parquet }
    bronze.table.source { type = delta, path = table }
    """);
    Consumer<Dataset<Row>> append =
        rows -> {
          rows.write().mode("append").parquet(folder.resolve("files").toString());
          rows.write()
              .mode("append")
              .format("delta")
              .option("delta.enableTypeWidening", true)
              .option("mergeSchema", true)
              .save(folder.resolve("table").toString());
        };
    append.accept(spark.rows("n INT", "1"));
    rig.run();

    append.accept(spark.rows("n BIGINT", "3000000000"));
    rig.run();

    assertThat(rig.lines("SELECT n FROM bronze.files UNION ALL SELECT n FROM bronze.table"))
        .containsExactly("1", "1", "3000000000", "3000000000");
  }
}
