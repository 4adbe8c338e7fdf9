package dev.medallion.framework.internal.delta;

import static org.assertj.core.api.Assertions.assertThat;

import dev.medallion.framework.Batch;
import dev.medallion.framework.BatchMark;
import dev.medallion.framework.Lineage;
import dev.medallion.testkit.SharedResources;
import dev.medallion.testkit.Tables;
import dev.medallion.testkit.TestSpark;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.List;
import java.util.concurrent.CopyOnWriteArrayList;
import java.util.function.Consumer;
import java.util.stream.Stream;
import org.apache.spark.api.java.function.VoidFunction2;
import org.apache.spark.sql.Dataset;
import org.apache.spark.sql.Row;
import org.apache.spark.sql.streaming.StreamingQuery;
import org.apache.spark.sql.types.StructType;
import org.junit.jupiter.api.extension.ExtendWith;
import org.junit.jupiter.api.io.TempDir;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;

@ExtendWith(SharedResources.class)
class ArrivalOrderTest {
  /**
   * Arrivals 1 and 4 share the newest file, and 5 and 6 are appended while the snapshot is read.
   */
  @ParameterizedTest
  @CsvSource({"false, 1 2|3 4 5|6", "true, 2 3|1 4 5|6"})
  void snapshotComesInOrderUnlessTheReleaseBeganIt(
      boolean begunByRelease, String expected, TestSpark spark, @TempDir Path folder)
      throws Exception {
    String location = folder + "/bronze";
    Consumer<String> append =
        arrivals ->
            spark
                .session()
                .sql(
                    "SELECT n, timestamp_millis(1700000000000 + n) AS _ingested_at FROM VALUES "
                        + arrivals
                        + " AS t(n)")
                .coalesce(1)
                .write()
                .format("delta")
                .mode("append")
                .save(location);
    Stream.of("2", "3", "1, 4").forEach(append);
    ManagedTable reader = new ManagedTable(spark.session(), folder + "/silver");
    reader.ensure(
        new TableLayout(
            StructType.fromDDL("n INT"), List.of(), List.of(), TableLayout.Feed.APPENDS));
    ArrivalOrder order = new ArrivalOrder(new ManagedTable(spark.session(), location), reader);
    List<String> batches = new CopyOnWriteArrayList<>();
    VoidFunction2<Dataset<Row>, Long> eachBatch =
        (rows, id) -> {
          BatchMark mark =
              new BatchMark(
                  "test/job",
                  "stream",
                  id,
                  Files.readString(folder.resolve("checkpoint/offsets/" + id)));
          Batch batch = new Batch(mark, rows, Lineage.start("test", spark.context(folder)));
          batches.add(
              String.join(
                  " ", Tables.lines(begunByRelease && id == 0 ? rows : order.rowsOf(batch), "n")));
          reader.commit(TableChange.none(), mark);
          if (id == 0) {
            Stream.of("5", "6").forEach(append);
          }
        };

    StreamingQuery query =
        spark
            .session()
            .readStream()
            .format("delta")
            .option("maxFilesPerTrigger", 2)
            .load(location)
            .writeStream()
            .option("checkpointLocation", folder + "/checkpoint")
            .foreachBatch(eachBatch)
            .start();
    try {
      query.processAllAvailable();
    } finally {
      query.stop();
    }

    assertThat(String.join("|", batches)).isEqualTo(expected);
  }
}
