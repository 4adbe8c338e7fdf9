package dev.medallion.framework.internal.engine;

import dev.medallion.framework.BatchResult;
import dev.medallion.framework.Engine;
import dev.medallion.framework.ExecutionContext;
import dev.medallion.framework.PipelineConfig;
import dev.medallion.framework.PipelineResult;
import dev.medallion.framework.RunContext;
import dev.medallion.framework.config.Settings;
import dev.medallion.framework.internal.ProblemCollector;
import dev.medallion.framework.internal.commit.BatchWrites;
import dev.medallion.framework.internal.flow.Flow;
import dev.medallion.framework.internal.flow.FlowJob;
import dev.medallion.framework.internal.job.JobSupervisor;
import dev.medallion.framework.internal.job.RunMetrics;
import dev.medallion.framework.internal.secrets.StandardVault;
import dev.medallion.framework.internal.spark.BatchConstant;
import dev.medallion.framework.internal.spark.SparkSessions;
import dev.medallion.framework.secrets.CredentialVault;
import java.util.List;
import java.util.Map;
import java.util.Optional;
import org.apache.spark.sql.Column;
import org.apache.spark.sql.Dataset;
import org.apache.spark.sql.Row;
import org.apache.spark.sql.SparkSession;

/** Connects the public API to the classes that do its work. */
public final class SparkEngine implements Engine {
  @Override
  public JobExecution newExecution(String name, RunContext context) {
    return new JobSupervisor(name, context);
  }

  @Override
  public BatchResult newResult(Dataset<Row> rows, List<String> keys) {
    return BatchWrites.appending(rows).keyedBy(keys);
  }

  @Override
  public PipelineResult runFlow(
      String name, Optional<FlowDefinition> definition, ExecutionContext execution) {
    return RunMetrics.measure(
        execution,
        counts -> {
          RunContext context = RunContext.start(execution);
          ProblemCollector problems = new ProblemCollector();
          Optional<Flow> read =
              definition.isPresent()
                  ? Optional.of(Flow.of(name, definition.get(), context.config(), problems))
                  : Flow.named(name, context.config(), problems);
          read.ifPresent(flow -> flow.analyze(context.forValidation(Map.of()), problems));
          problems.result().orThrow();
          Flow flow = read.orElseThrow();
          if (flow.mode() == Flow.Mode.BATCH) {
            counts.accept(flow.runOnce(context));
            return;
          }
          FlowJob job = new FlowJob(flow, context);
          try {
            job.start();
            job.awaitTermination();
          } finally {
            counts.accept(job.status().counts());
          }
        });
  }

  @Override
  public CredentialVault newVault(Settings secrets) {
    return new StandardVault(secrets);
  }

  @Override
  public SparkSession sessionForRun(SparkSession spark, PipelineConfig config) {
    return SparkSessions.forRun(spark, config);
  }

  @Override
  public SparkSession copySession(SparkSession spark) {
    return SparkSessions.copy(spark);
  }

  @Override
  public Column batchConstant(Column value) {
    return BatchConstant.of(value);
  }
}
