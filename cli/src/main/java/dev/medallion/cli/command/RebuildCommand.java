package dev.medallion.cli.command;

import dev.medallion.cli.output.RunSummary;
import dev.medallion.pipeline.internal.graph.PipelineGraph;
import dev.medallion.pipeline.internal.operations.Rebuild;
import dev.medallion.pipeline.internal.operations.Recovery;
import dev.medallion.pipeline.internal.run.RebuildStaging;
import java.util.ArrayList;
import java.util.List;
import java.util.Map;
import java.util.Optional;
import java.util.concurrent.Callable;
import java.util.stream.Stream;
import picocli.CommandLine;
import picocli.CommandLine.Command;
import picocli.CommandLine.Option;
import picocli.CommandLine.Parameters;

@Command(
    name = "rebuild",
    description =
        "Recomputes tables and everything downstream of them, while readers keep the old rows. Bronze is never deleted.")
public final class RebuildCommand extends ReportingCommand implements Callable<Integer> {

  @Parameters(
      index = "1..*",
      paramLabel = "TABLE",
      description = "The tables or jobs, such as silver.trips.")
  private List<String> tables = new ArrayList<>();

  @Option(
      names = "--all",
      description =
          "Rebuilds every table that plan lists as needing it, and resumes an unfinished rebuild.")
  private boolean all;

  @Option(
      names = "--abort",
      description = "Cancels an unfinished rebuild, and deletes what it has staged.")
  private boolean abort;

  @Option(
      names = "--accept-loss",
      description = "Lets a silver table lose the rows whose records have expired from bronze.")
  private boolean acceptLoss;

  @Override
  public Integer call() {
    requireUsage(abort || all || !tables.isEmpty(), "Name a TABLE, or give --all or --abort.");
    requireUsage(!abort || (!all && tables.isEmpty()), "--abort takes no TABLE and no --all.");
    PipelineGraph graph = availableNowGraph();
    if (abort) {
      List<String> names = Rebuild.abort(graph.context());
      print(
          Map.of("aborted", names),
          () ->
              names.isEmpty()
                  ? "No rebuild is unfinished.\n"
                  : "Cancelled the rebuild of " + String.join(", ", names) + ".\n");
      return 0;
    }
    String[] names =
        Stream.concat(tables.stream(), all ? Rebuild.due(graph).stream() : Stream.empty())
            .toArray(String[]::new);
    if (names.length == 0) {
      print(new RunSummary(List.of()).toJson(), () -> "Nothing needs a rebuild.\n");
      return 0;
    }
    Rebuild rebuild = new Rebuild(graph, names);
    int status =
        runInForeground(
            rebuild.runner(),
            () -> rebuild.run(acceptLoss ? Recovery.Loss.ACCEPT : Recovery.Loss.REFUSE),
            this::print);
    Optional<RebuildStaging.State> unfinished = new RebuildStaging(graph.context()).read();
    unfinished.ifPresent(state -> err().println(remedyArguments().fillIn(state.explain())));
    return unfinished.isPresent() ? CommandLine.ExitCode.SOFTWARE : status;
  }
}
