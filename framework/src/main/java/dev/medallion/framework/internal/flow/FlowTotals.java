package dev.medallion.framework.internal.flow;

import dev.medallion.framework.BatchMark;
import dev.medallion.framework.RunContext;
import dev.medallion.framework.internal.ProblemCollector;
import dev.medallion.framework.internal.checkpoint.CheckpointRoot;
import dev.medallion.framework.internal.metrics.CountNames;
import dev.medallion.framework.internal.storage.StoragePath;
import dev.medallion.internal.Json;
import java.io.UncheckedIOException;
import java.nio.charset.StandardCharsets;
import java.util.List;
import java.util.Map;
import java.util.Optional;
import java.util.UUID;

/**
 * How much a flow has read since it began, by which an audit tells a wrong target from a source
 * that has moved on.
 *
 * @param before what it had read before {@code batch}, so that a repeated batch counts once
 * @param definition a digest of the settings that all of it was computed by
 */
record FlowTotals(
    int formatVersion, String stream, long batch, long before, long read, String definition) {
  /**
   * The records behind a target that holds {@code mark}; absent where that is unknown, or the flow
   * has been edited.
   */
  static Optional<Long> readUpTo(BatchMark mark, Flow flow, RunContext context) {
    return file(flow, context)
        .flatMap(FlowTotals::load)
        .filter(
            totals ->
                totals.stream.equals(mark.stream()) && totals.definition.equals(definitionOf(flow)))
        .flatMap(
            totals ->
                totals.batch == mark.batchId()
                    ? Optional.of(totals.read)
                    : Optional.of(totals.before)
                        .filter(earlier -> totals.batch == mark.batchId() + 1));
  }

  /** Records a batch, before it is committed. */
  static void add(Flow flow, BatchMark mark, Map<String, Long> counts, RunContext context) {
    Optional<Long> before =
        mark.batchId() == 0
            ? Optional.of(0L)
            : readUpTo(
                new BatchMark(mark.job(), mark.stream(), mark.batchId() - 1, ""), flow, context);
    file(flow, context)
        .ifPresent(
            file ->
                before.ifPresentOrElse(
                    earlier ->
                        file.write(
                            Json.write(
                                new FlowTotals(
                                    1,
                                    mark.stream(),
                                    mark.batchId(),
                                    earlier,
                                    earlier + counts.getOrDefault(CountNames.READ, 0L),
                                    definitionOf(flow)))),
                    file::delete));
  }

  private static Optional<FlowTotals> load(StoragePath file) {
    try {
      return file.read().map(text -> Json.read(text, FlowTotals.class));
    } catch (UncheckedIOException damaged) {
      return Optional.empty();
    }
  }

  private static String definitionOf(Flow flow) {
    String settings =
        Json.write(
            List.of(
                flow.source().toString(),
                flow.steps().describe(),
                flow.rules().describe(),
                flow.sink().toString()));
    return UUID.nameUUIDFromBytes(settings.getBytes(StandardCharsets.UTF_8)).toString();
  }

  private static Optional<StoragePath> file(Flow flow, RunContext context) {
    return new ProblemCollector()
        .attempt(() -> new CheckpointRoot(context).resolve(flow.job()).resolve("totals.json"));
  }
}
