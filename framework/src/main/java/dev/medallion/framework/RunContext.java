package dev.medallion.framework;

import dev.medallion.framework.secrets.CredentialVault;
import dev.medallion.internal.Schemas;
import dev.medallion.internal.UnknownSchemaException;
import io.micrometer.core.instrument.MeterRegistry;
import java.util.Map;
import java.util.UUID;
import org.apache.spark.sql.Dataset;
import org.apache.spark.sql.Row;
import org.apache.spark.sql.SparkSession;
import org.apache.spark.sql.types.StructType;
import org.jspecify.annotations.Nullable;

/** One run of a pipeline, as its sources, steps and sinks see it. */
public final class RunContext {
  private final ExecutionContext execution;
  private final SparkSession spark;
  private final String runId;
  private final @Nullable Map<String, StructType> validatedTables;

  private RunContext(
      ExecutionContext execution,
      SparkSession spark,
      String runId,
      @Nullable Map<String, StructType> validatedTables) {
    this.execution = execution;
    this.spark = spark;
    this.runId = runId;
    this.validatedTables = validatedTables;
  }

  /** Begins a run, in a copy of the caller's session so that its settings stay as they are. */
  public static RunContext start(ExecutionContext execution) {
    SparkSession spark = Engine.get().sessionForRun(execution.spark(), execution.config());
    return new RunContext(execution, spark, UUID.randomUUID().toString(), null);
  }

  /**
   * The same run for validation, in which no system is touched; see {@link #isRehearsal}.
   *
   * @param tables the columns of the pipeline's tables, by SQL name, as far as they are known
   */
  public RunContext forValidation(Map<String, StructType> tables) {
    return new RunContext(execution, spark, runId, tables);
  }

  /** The same run in a copy of its session, with one more of Spark's settings. */
  public RunContext withSparkSetting(String key, String value) {
    SparkSession copy = Engine.get().copySession(spark);
    copy.conf().set(key, value);
    return new RunContext(execution, copy, runId, validatedTables);
  }

  /** Whether only the columns of a result matter, so that no system should be touched. */
  public boolean isRehearsal() {
    return validatedTables != null;
  }

  /** The present rows of one of the pipeline's tables, such as {@code silver.zones}. */
  public Dataset<Row> table(String name) {
    if (validatedTables == null) {
      return spark.read().format("delta").load(config().location(name));
    }
    StructType schema = validatedTables.get(name);
    if (schema == null) {
      throw new UnknownSchemaException();
    }
    return Schemas.empty(spark, schema);
  }

  public SparkSession spark() {
    return spark;
  }

  public PipelineConfig config() {
    return execution.config();
  }

  public CredentialVault vault() {
    return execution.vault();
  }

  public MeterRegistry metrics() {
    return execution.metrics();
  }

  public String traceId() {
    return execution.traceId();
  }

  public String runId() {
    return runId;
  }

  RunContext withConfig(PipelineConfig other) {
    return new RunContext(
        new ExecutionContext(execution.spark(), other, vault(), metrics(), traceId()),
        spark,
        runId,
        validatedTables);
  }
}
