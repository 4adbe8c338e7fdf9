package dev.medallion.cli.command;

import dev.medallion.cli.logging.LoggingSetup;
import dev.medallion.framework.ExecutionContext;
import dev.medallion.framework.PipelineConfig;
import dev.medallion.framework.config.Settings;
import dev.medallion.framework.internal.RemedyArguments;
import dev.medallion.pipeline.internal.graph.PipelineGraph;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.List;
import picocli.CommandLine.Option;
import picocli.CommandLine.Parameters;

/** A command that reads a pipeline file. */
abstract class PipelineCommand extends BaseCommand {

  @Parameters(index = "0", paramLabel = "FILE", description = "The pipeline file.")
  Path file;

  @Option(
      names = "--set",
      paramLabel = "KEY=VALUE",
      description = "Overrides a key of the file. Repeat it for several.")
  private List<String> overrides = new ArrayList<>();

  @Override
  public RemedyArguments remedyArguments() {
    return RemedyArguments.of(file, overrides);
  }

  /** For the page, whose reader is not in this working directory. */
  RemedyArguments absoluteRemedyArguments() {
    return RemedyArguments.of(file.toAbsolutePath(), overrides);
  }

  PipelineConfig config() {
    PipelineConfig config = PipelineConfig.of(Settings.read(file, overrides));
    LoggingSetup.follow(config, remedyArguments());
    return config;
  }

  ExecutionContext execution(PipelineConfig config) {
    return ExecutionContext.of(environment().spark(config.withoutInvalidValues().spark()), config);
  }

  /** The file's jobs, validated and ready to connect. */
  PipelineGraph graph() {
    return PipelineGraph.open(execution(config()));
  }

  /** As {@link #graph}, with every trigger set to available-now. */
  PipelineGraph availableNowGraph() {
    return PipelineGraph.open(execution(config().availableNow()));
  }
}
