package dev.medallion.framework;

import dev.medallion.framework.secrets.CredentialVault;
import io.micrometer.core.instrument.MeterRegistry;
import io.micrometer.core.instrument.simple.SimpleMeterRegistry;
import java.util.UUID;
import org.apache.spark.sql.SparkSession;

/**
 * What a caller lends to a pipeline.
 *
 * @param spark a session with Delta's extension and catalog
 * @param traceId the caller's name for this piece of work, which sources, steps and sinks can pass
 *     on
 */
public record ExecutionContext(
    SparkSession spark,
    PipelineConfig config,
    CredentialVault vault,
    MeterRegistry metrics,
    String traceId) {
  /** A context with the vault that {@code config} describes, its own metrics and a new trace id. */
  public static ExecutionContext of(SparkSession spark, PipelineConfig config) {
    return new ExecutionContext(
        spark, config, config.vault(), new SimpleMeterRegistry(), UUID.randomUUID().toString());
  }

  public ExecutionContext withVault(CredentialVault other) {
    return new ExecutionContext(spark, config, other, metrics, traceId);
  }

  public ExecutionContext withMetrics(MeterRegistry other) {
    return new ExecutionContext(spark, config, vault, other, traceId);
  }

  public ExecutionContext withTraceId(String other) {
    return new ExecutionContext(spark, config, vault, metrics, other);
  }
}
