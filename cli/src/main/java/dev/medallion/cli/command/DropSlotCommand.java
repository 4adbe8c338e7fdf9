package dev.medallion.cli.command;

import dev.medallion.pipeline.internal.operations.SlotRemoval;
import java.util.List;
import java.util.Map;
import java.util.stream.Collectors;
import picocli.CommandLine.Command;

@Command(
    name = "drop-slot",
    description = "Drops the pipeline's replication slots, so that PostgreSQL can free its log.")
public final class DropSlotCommand extends ReportingCommand implements Runnable {
  @Override
  public void run() {
    List<String> dropped = new SlotRemoval(graph()).run();
    print(
        Map.of("dropped", dropped),
        () ->
            dropped.isEmpty()
                ? "The pipeline has no replication slot.\n"
                : dropped.stream()
                        .map(what -> "Dropped " + what + ".\n")
                        .collect(Collectors.joining())
                    + "If the pipeline runs again, its tables need a new snapshot.\n");
  }
}
