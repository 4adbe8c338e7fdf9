package dev.medallion.framework.internal.flow;

import dev.medallion.framework.BaseStreamingJob;
import dev.medallion.framework.Batch;
import dev.medallion.framework.BatchResult;
import dev.medallion.framework.Records;
import dev.medallion.framework.RunContext;
import dev.medallion.framework.Sink;
import dev.medallion.framework.Source;
import dev.medallion.framework.Step;
import dev.medallion.framework.Target;
import dev.medallion.framework.Trigger;
import dev.medallion.framework.WriteMode;
import dev.medallion.framework.config.Settings;
import dev.medallion.framework.config.ValidationResult;
import dev.medallion.framework.internal.ProblemCollector;
import dev.medallion.framework.internal.commit.BatchWrites;
import dev.medallion.framework.internal.source.UnknownFieldNames;
import dev.medallion.framework.internal.transform.grouping.GroupByQuery;
import dev.medallion.framework.internal.transform.steps.JoinStep;
import dev.medallion.framework.internal.transform.steps.Steps;
import dev.medallion.framework.internal.transform.steps.WindowingStep;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.Objects;
import java.util.stream.IntStream;
import org.apache.spark.sql.streaming.OutputMode;
import org.apache.spark.sql.types.StructType;
import org.jspecify.annotations.Nullable;

/**
 * A streaming flow. Steps up to its aggregation run on the stream, in Spark's state; the others run
 * on each batch.
 */
public final class FlowJob extends BaseStreamingJob {

  private final Flow flow;
  private @Nullable StreamAccounts around;
  private final UnknownFieldLog unknownFields;
  private final List<Step> onStream;
  private final List<Step> onBatch;

  public FlowJob(Flow flow, RunContext context) {
    super(flow.job(), context);
    List<Step> steps = flow.steps().all();
    int split =
        IntStream.range(0, steps.size())
                .filter(index -> Steps.aggregates(steps.get(index)))
                .max()
                .orElse(-1)
            + 1;
    this.flow = flow;
    this.unknownFields = new UnknownFieldLog(flow.job());
    this.onStream = steps.subList(0, split);
    this.onBatch = steps.subList(split, steps.size());
  }

  static ValidationResult validateInStream(Step step, StructType input, RunContext context) {
    if (step.transformer() instanceof JoinStep join) {
      return join.validateRowWise(step.settings(), input, context);
    }
    if (step.transformer() instanceof WindowingStep
        && !Steps.aggregates(step)
        && hasSessions(step, context)) {
      return ValidationResult.of(
          step.settings()
              .problem("a later row can move a session, so in a stream sessions need aggregates."));
    }
    return ValidationResult.valid();
  }

  void validate(ProblemCollector problems) {
    Settings sink = flow.sink().settings();
    WriteMode mode = sink.get(Sink.WRITE_MODE);
    if (onStream.isEmpty()) {
      if (mode == WriteMode.OVERWRITE) {
        problems.add(
            sink.problem(
                Sink.WRITE_MODE,
                "each batch of this stream would replace the one before. Choose append or upsert."));
      }
      return;
    }
    Step last = onStream.get(onStream.size() - 1);
    if (onStream.stream().filter(Steps::aggregates).count() > 1) {
      problems.add(
          last.settings()
              .problem("a streaming flow can aggregate only once. Use a gold table over another."));
    } else if (mode == WriteMode.APPEND && !last.settings().has(WindowingStep.WATERMARK)) {
      problems.add(
          sink.problem(
              Sink.WRITE_MODE,
              "an aggregate keeps changing unless a watermark closes its window. Choose upsert or overwrite, or give a windowing step a watermark."));
    } else if (mode == WriteMode.UPSERT && hasSessions(last, context())) {
      problems.add(
          sink.problem(
              Sink.WRITE_MODE,
              "sessions merge, which an upsert cannot follow. Choose overwrite, or append with a watermark, or use a gold table."));
    }
  }

  @Override
  protected Source source() {
    return flow.source();
  }

  @Override
  protected Target target() {
    return new Target.External(
        flow.sink(), List.of(context().config().location(flow.quarantine())));
  }

  @Override
  protected Trigger trigger() {
    return flow.trigger();
  }

  @Override
  protected OutputMode outputMode() {
    return switch (onStream.isEmpty()
        ? WriteMode.APPEND
        : flow.sink().settings().get(Sink.WRITE_MODE)) {
      case APPEND -> OutputMode.Append();
      case UPSERT -> OutputMode.Update();
      case OVERWRITE -> OutputMode.Complete();
    };
  }

  /**
   * Spark compares its state with the query by type alone, so it would take one sum for another.
   */
  @Override
  protected Map<String, String> fixedSettings() {
    Map<String, String> fixed = new HashMap<>(new Steps(onStream, true).describe());
    fixed.put("output-mode", outputMode().toString());
    return fixed;
  }

  @Override
  protected Map<String, String> forwardSettings() {
    Map<String, String> forward = new HashMap<>(flow.steps().describe());
    forward.putAll(flow.rules().describe());
    return forward;
  }

  @Override
  protected Records open(Source source) {
    Records input = source.extractStream(UnknownFieldNames.requestedIn(context()));
    if (onStream.isEmpty()) {
      return input;
    }
    StreamAccounts accounts = new StreamAccounts(context(), outputMode());
    FlowTransforms rows = new FlowTransforms(flow, context(), accounts);
    Records output = rows.apply(rows.admit(input), onStream);
    around = accounts;
    return output.with(accounts.beside(output.rows()));
  }

  @Override
  protected BatchResult process(Batch batch) {
    return BatchWrites.compute(
        cache -> {
          FlowBatchProcessor processor =
              new FlowBatchProcessor(
                  flow,
                  new Records(batch.rows(), batch.lineage()),
                  context(),
                  cache,
                  unknownFields);
          BatchWrites writes =
              onStream.isEmpty()
                  ? processor.run()
                  : processor.resume(
                      Objects.requireNonNull(around)
                          .settle(cache.rows(batch.rows()), batch, processor),
                      onBatch);
          FlowTotals.add(flow, batch.mark(), writes.counts(), context());
          return writes;
        });
  }

  private static boolean hasSessions(Step step, RunContext context) {
    return GroupByQuery.read(step.settings(), context.config().timeZone()).hasSessions();
  }
}
