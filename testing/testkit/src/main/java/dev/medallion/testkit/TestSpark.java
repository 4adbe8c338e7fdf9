package dev.medallion.testkit;

import dev.medallion.framework.ExecutionContext;
import dev.medallion.framework.PipelineConfig;
import dev.medallion.framework.RunContext;
import dev.medallion.framework.config.Settings;
import dev.medallion.framework.internal.spark.SparkSessions;
import dev.medallion.internal.Schemas;
import java.nio.file.Path;
import java.util.Map;
import java.util.stream.IntStream;
import org.apache.spark.sql.Column;
import org.apache.spark.sql.Dataset;
import org.apache.spark.sql.Row;
import org.apache.spark.sql.SparkSession;
import org.apache.spark.sql.types.StructType;

/** The Spark session of a test run, tuned as in production. */
@SharedResources.Shared
public final class TestSpark implements AutoCloseable {
  private final SparkSession session =
      SparkSessions.create(
          Map.of(
              "spark.master", "local[2]",
              "spark.sql.session.timeZone", "UTC",
              "spark.sql.datetime.java8API.enabled", "true",
              "spark.sql.warehouse.dir",
                  Path.of(System.getProperty("java.io.tmpdir"), "medallion-warehouse").toString()));

  /**
   * It also becomes the calling thread's active session, which some of Delta's commands ask for.
   */
  public SparkSession session() {
    SparkSession.setActiveSession(session);
    return session;
  }

  /** A context for a pipeline named {@code test}, run with {@code available-now} and no retries. */
  public ExecutionContext execution(Path storage) {
    return ExecutionContext.of(
        session,
        PipelineConfig.of(
            Settings.of(
                Map.of(
                    "pipeline",
                    "test",
                    "storage",
                    storage.toString(),
                    "trigger",
                    "available-now",
                    "retry",
                    Map.of("max-attempts", 1)))));
  }

  public RunContext context(Path storage) {
    return RunContext.start(execution(storage));
  }

  /** Rows written in SQL, as in {@code rows("id INT, name STRING", "1, 'a'", "2, NULL")}. */
  public Dataset<Row> rows(String schema, String... tuples) {
    StructType type = Schemas.parse(schema);
    if (tuples.length == 0) {
      return Schemas.empty(session, type);
    }
    Dataset<Row> values = session.sql("VALUES (" + String.join("), (", tuples) + ")");
    return values.select(
        IntStream.range(0, type.size())
            .mapToObj(
                index ->
                    values
                        .col(values.columns()[index])
                        .cast(type.fields()[index].dataType())
                        .as(type.fields()[index].name()))
            .toArray(Column[]::new));
  }

  /** Reads the Delta table in a folder. */
  public Dataset<Row> table(Path folder) {
    return session.read().format("delta").load(folder.toString());
  }

  @Override
  public void close() {
    session.stop();
  }
}
