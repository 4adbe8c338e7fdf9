package dev.medallion.pipeline.internal.operations;

import com.fasterxml.jackson.databind.node.ObjectNode;
import dev.medallion.bronze.internal.BronzeTable;
import dev.medallion.framework.Internals;
import dev.medallion.framework.MedallionException;
import dev.medallion.framework.RunContext;
import dev.medallion.framework.Sink;
import dev.medallion.framework.WriteMode;
import dev.medallion.framework.internal.checkpoint.CheckpointRepair;
import dev.medallion.framework.internal.checkpoint.JobCheckpoint;
import dev.medallion.framework.internal.delta.ManagedTable;
import dev.medallion.framework.internal.flow.Flow;
import dev.medallion.framework.internal.source.ExpiresRecords;
import dev.medallion.internal.Json;
import dev.medallion.internal.OffsetLogEntry;
import dev.medallion.pipeline.internal.graph.Node;
import dev.medallion.pipeline.internal.graph.PipelineGraph;
import dev.medallion.pipeline.internal.run.PipelineLock;
import dev.medallion.pipeline.internal.run.PipelineRunner;
import dev.medallion.pipeline.internal.run.RebuildMarker;
import java.util.List;
import java.util.Optional;
import java.util.Set;
import java.util.stream.Stream;

/**
 * Computes a table, and all that follows it, again from the layer below. Bronze is never deleted.
 */
public final class Rebuild {
  private final PipelineGraph graph;
  private final Node first;
  private final List<Node> nodes;
  private final PipelineRunner runner;

  /** The graph's jobs must end by themselves, as under {@code available-now}. */
  public Rebuild(PipelineGraph graph, String name) {
    this.graph = graph;
    this.first = graph.node(name);
    // A flow's sink may hold others' rows, so a flow begins again only when it is named.
    this.nodes =
        graph.from(first).stream()
            .filter(node -> node == first || !(node instanceof Node.OfFlow))
            .toList();
    this.runner = new PipelineRunner(graph, nodes);
  }

  public PipelineRunner runner() {
    return runner;
  }

  public void run() {
    RunContext context = graph.context();
    try (PipelineLock lock = PipelineLock.acquire(context)) {
      if (RebuildMarker.read(context)
          .filter(pending -> nodes.stream().noneMatch(node -> node.name().equals(pending)))
          .isPresent()) {
        RebuildMarker.refuseIfPresent(context);
      }
      first.after().stream()
          .filter(name -> !name.startsWith("flows.") && graph.table(name).id().isEmpty())
          .findFirst()
          .ifPresent(
              missing -> {
                throw new MedallionException(
                    first.name()
                        + " is computed from "
                        + missing
                        + ", which does not exist. Nothing was changed.");
              });
      nodes.stream().filter(node -> !(node instanceof Node.Table)).forEach(this::checkSink);
      RebuildMarker.set(context, first.name());
      nodes.forEach(this::clear);
      RebuildMarker.clear(context);
      runner.runHolding(lock);
    }
  }

  /** Asks the sink before anything is cleared, so that one which is down leaves all as it was. */
  private void checkSink(Node node) {
    boolean holdsBatches =
        node.job(graph.context())
            .flatMap(job -> Internals.checkpoint(job).committer().lastMark())
            .isPresent();
    if (holdsBatches
        && node instanceof Node.OfFlow flow
        && flow.flow().sink().settings().get(Sink.WRITE_MODE) == WriteMode.APPEND) {
      throw new MedallionException(
          node.name()
              + " would append its rows a second time. Drop its target table or folder first, or give it another. Nothing was changed.");
    }
  }

  private void clear(Node node) {
    RunContext context = graph.context();
    if (node instanceof Node.Table table && table.layer() instanceof BronzeTable) {
      realign(node.name(), Internals.checkpoint(node.job(context).orElseThrow()));
      return;
    }
    Stream<String> tables =
        node instanceof Node.Table table
            ? Stream.concat(Stream.of(node.name()), table.layer().companions().stream())
            : Stream.empty();
    Stream<String> rejects =
        node instanceof Node.OfFlow flow && flow.flow().mode() == Flow.Mode.STREAMING
            ? Stream.of(flow.flow().quarantine())
            : Stream.empty();
    Stream.concat(tables, rejects)
        .forEach(name -> ManagedTable.drop(context.spark(), context.config().location(name)));
    node.job(context).ifPresent(job -> new CheckpointRepair(Internals.checkpoint(job)).reset());
  }

  /** Bronze keeps its rows, and reads on from where they end, or from the start of a new source. */
  private void realign(String job, JobCheckpoint checkpoint) {
    Set<String> replaced = checkpoint.replacedSources();
    boolean edited = checkpoint.editedSettings().isPresent();
    if (replaced.isEmpty() && !edited && checkpoint.examine().isEmpty()) {
      return;
    }
    ManagedTable table = checkpoint.committer().table().orElseThrow();
    Optional<String> position =
        table.id().isEmpty() || edited
            ? Optional.empty()
            : table
                .marks()
                .lastHeld(checkpoint.committer().job())
                .flatMap(mark -> without(mark.position(), replaced));
    if (checkpoint.source().extractor() instanceof ExpiresRecords && !replaced.isEmpty()) {
      new GapLog(graph, job).addRestarts(replaced);
    }
    if (position.isPresent()) {
      new CheckpointRepair(checkpoint).moveTo(position.get());
    } else {
      new CheckpointRepair(checkpoint).reset();
    }
  }

  /** Kafka's offsets are keyed by topic, and Spark reads a topic that they lack from its start. */
  private static Optional<String> without(String position, Set<String> replaced) {
    if (replaced.isEmpty()) {
      return Optional.of(position);
    }
    if (Json.tree(OffsetLogEntry.offsetOf(position)) instanceof ObjectNode offsets
        && replaced.stream().allMatch(offsets::has)
        && !offsets.remove(replaced).isEmpty()) {
      return Optional.of(OffsetLogEntry.withOffset(position, offsets.toString()));
    }
    return Optional.empty();
  }
}
