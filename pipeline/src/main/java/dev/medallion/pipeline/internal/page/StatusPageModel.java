package dev.medallion.pipeline.internal.page;

import dev.medallion.framework.JobStatus;
import dev.medallion.framework.config.Option;
import dev.medallion.framework.config.Settings;
import dev.medallion.framework.internal.ProblemCollector;
import dev.medallion.internal.MessageText;
import dev.medallion.internal.Redaction;
import dev.medallion.pipeline.internal.status.BacklogReading;
import dev.medallion.pipeline.internal.status.JobMonitor;
import dev.medallion.pipeline.internal.status.PipelineMonitor;
import java.util.HashMap;
import java.util.Map;
import java.util.regex.Pattern;
import java.util.stream.Stream;

/** What the page shows of one run, as JSON. A value that is not known is left out. */
final class StatusPageModel implements AutoCloseable {
  private final PipelineMonitor monitor;
  private final long began = System.currentTimeMillis();
  private final MetricsHistory history;
  private final TablePreviews previews;

  StatusPageModel(PipelineMonitor monitor) {
    this.monitor = monitor;
    this.history = new MetricsHistory(monitor);
    this.previews = new TablePreviews(monitor);
  }

  PipelineMonitor monitor() {
    return monitor;
  }

  /** All of it is in memory. */
  Map<String, Object> status() {
    return Map.of(
        "pipeline", monitor.context().config().id(),
        "began", began,
        "now", System.currentTimeMillis(),
        "ended", monitor.hasEnded(),
        "jobs", monitor.jobs().stream().map(StatusPageModel::job).toList(),
        "history", history.points());
  }

  Map<String, Object> tables() {
    return previews.latest();
  }

  @Override
  public void close() {
    history.close();
  }

  private static Map<String, Object> job(JobMonitor job) {
    JobStatus status = job.status();
    Map<String, Object> json =
        new HashMap<>(
            Map.of(
                "name",
                status.name(),
                "state",
                MessageText.kebab(status.state()),
                "batches",
                status.batches(),
                "counts",
                status.counts(),
                "warnings",
                Stream.concat(
                        status.failure().stream()
                            .map(
                                failure ->
                                    MessageText.sentence(
                                        failure.replaceFirst(
                                            "^" + Pattern.quote(status.name() + ": "), ""))),
                        job.reading().stream().flatMap(reading -> reading.warnings().stream()))
                    .distinct()
                    .toList()));
    job.spec().inputs().stream().findFirst().ifPresent(table -> json.put("from", table));
    json.put("inputs", job.spec().inputs());
    job.spec()
        .origin()
        .ifPresent(source -> json.put("origin", Place.of(source.type(), source.settings())));
    job.spec()
        .sink()
        .ifPresent(sink -> json.put("sink", Place.of(sink.loader().sinkType(), sink.settings())));
    job.reading().flatMap(BacklogReading::lag).ifPresent(records -> json.put("lag", records));
    job.freshness().ifPresent(age -> json.put("freshness", JobMonitor.seconds(age)));
    return json;
  }

  /** Another system, such as {@code kafka}, and the topic, table or path in it. */
  record Place(String type, String name) {
    static Place of(String type, Settings settings) {
      return new Place(
          type,
          Stream.of("topic", "topics", "topic-pattern", "table", "path", "prefix", "bucket")
              .flatMap(key -> new ProblemCollector().find(settings, Option.texts(key)).stream())
              .map(names -> Redaction.scrub(String.join(", ", names)))
              .findFirst()
              .orElse(type));
    }
  }
}
