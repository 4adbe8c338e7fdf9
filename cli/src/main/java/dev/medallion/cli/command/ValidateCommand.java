package dev.medallion.cli.command;

import dev.medallion.framework.config.InvalidSettingsException;
import dev.medallion.framework.internal.table.JobSpec;
import dev.medallion.pipeline.internal.graph.PipelineGraph;
import java.util.List;
import java.util.Map;
import picocli.CommandLine.Command;

@Command(
    name = "validate",
    description =
        "Checks a pipeline file's keys, SQL and column names, without connecting to any system.")
public final class ValidateCommand extends ReportingCommand implements Runnable {

  @Override
  public void run() {
    PipelineGraph graph;
    try {
      graph = PipelineGraph.validate(execution(config()));
    } catch (InvalidSettingsException e) {
      print(Map.of("valid", false, "errors", e.result().errors()), () -> "");
      throw e;
    }
    List<String> jobs = graph.jobs().stream().map(JobSpec::name).toList();
    graph.warnings().forEach(warning -> err().println("Warning: " + warning));
    print(
        Map.of("valid", true, "jobs", jobs, "warnings", graph.warnings()),
        () -> file + " is valid: " + String.join(", ", jobs) + ".\n");
  }
}
