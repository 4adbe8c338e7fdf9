package dev.medallion.cli.command;

import dev.medallion.framework.ExecutionContext;
import dev.medallion.framework.PipelineConfig;
import dev.medallion.framework.config.Settings;
import dev.medallion.pipeline.internal.graph.PipelineGraph;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.List;
import picocli.CommandLine;
import picocli.CommandLine.Option;
import picocli.CommandLine.Parameters;

/** The arguments of every command that reads a pipeline file. */
final class PipelineCommand {
  @CommandLine.Spec(CommandLine.Spec.Target.MIXEE)
  private CommandLine.Model.CommandSpec spec;

  @Parameters(index = "0", paramLabel = "FILE", description = "The pipeline file.")
  private Path file;

  @Option(
      names = "--set",
      paramLabel = "KEY=VALUE",
      description = "Overrides a key of the file. Repeat it for several.")
  private List<String> overrides = new ArrayList<>();

  PipelineConfig config() {
    return PipelineConfig.of(Settings.read(file, overrides));
  }

  ExecutionContext execution(PipelineConfig config) {
    return ExecutionContext.of(
        CommandEnvironment.of(spec).spark(config.withoutInvalidValues().spark()), config);
  }

  /** The file's jobs, checked and ready to meet their systems. */
  PipelineGraph graph() {
    return PipelineGraph.open(execution(config()));
  }

  @Override
  public String toString() {
    return file.toString();
  }
}
