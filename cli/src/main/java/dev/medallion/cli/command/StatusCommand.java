package dev.medallion.cli.command;

import com.fasterxml.jackson.databind.JsonNode;
import com.fasterxml.jackson.databind.node.JsonNodeFactory;
import com.fasterxml.jackson.databind.node.ObjectNode;
import dev.medallion.cli.output.TextTable;
import dev.medallion.framework.internal.checkpoint.JobProgress;
import dev.medallion.internal.ElapsedTime;
import dev.medallion.internal.MessageText;
import dev.medallion.pipeline.internal.status.BacklogReading;
import dev.medallion.pipeline.internal.status.JobMonitor;
import dev.medallion.pipeline.internal.status.PipelineStatus;
import dev.medallion.pipeline.internal.status.StoredJobStatus;
import java.time.Duration;
import java.time.Instant;
import java.util.List;
import java.util.Optional;
import java.util.stream.Collectors;
import picocli.CommandLine;

@CommandLine.Command(
    name = "status",
    description = "Gives the state, position, lag and freshness of each job, running or not.")
public final class StatusCommand implements Runnable {
  private static final int MOST_PARTITIONS_LISTED = 4;
  private static final String UNKNOWN = "-";

  @CommandLine.Mixin private PipelineCommand file;
  @CommandLine.Mixin private ReportingCommand report;

  @Override
  public void run() {
    PipelineStatus survey = PipelineStatus.of(file.graph());
    ObjectNode json =
        JsonNodeFactory.instance
            .objectNode()
            .put("pipeline", survey.pipeline())
            .put("running", survey.holder().isPresent())
            .put("holder", survey.holder().map(Object::toString).orElse(null));
    json.putArray("jobs").addAll(survey.jobs().stream().map(StatusCommand::json).toList());
    report.print(json, () -> text(survey));
  }

  private static ObjectNode json(StoredJobStatus job) {
    Optional<JobProgress> progress =
        job.reading().map(BacklogReading::progress).filter(found -> found.batch() >= 0);
    ObjectNode json =
        JsonNodeFactory.instance
            .objectNode()
            .put("job", job.job())
            .put("state", MessageText.kebab(job.state()))
            .put("batch", progress.map(JobProgress::batch).orElse(null))
            .put(
                "batchTime",
                progress.flatMap(JobProgress::time).map(Instant::toString).orElse(null));
    json.set("position", progress.flatMap(JobProgress::offset).orElse(null));
    json.put("lag", job.reading().flatMap(BacklogReading::lag).orElse(null))
        .put("freshnessSeconds", job.freshness().map(JobMonitor::seconds).orElse(null))
        .put(
            "retentionHeadroomSeconds",
            job.reading().flatMap(BacklogReading::headroom).map(JobMonitor::seconds).orElse(null));
    job.warnings().forEach(json.putArray("warnings")::add);
    return json;
  }

  private static String text(PipelineStatus survey) {
    TextTable table =
        new TextTable(List.of("job", "state", "position", "lag", "freshness", "last batch"));
    StringBuilder warnings = new StringBuilder();
    for (StoredJobStatus job : survey.jobs()) {
      Optional<JobProgress> progress = job.reading().map(BacklogReading::progress);
      table.add(
          List.of(
              job.job(),
              MessageText.kebab(job.state()).replace('-', ' '),
              progress.flatMap(StatusCommand::position).orElse(UNKNOWN),
              job.reading().flatMap(BacklogReading::lag).map(MessageText::count).orElse(UNKNOWN),
              job.freshness()
                  .map(age -> age.isZero() ? "up to date" : ElapsedTime.of(age) + " behind")
                  .orElse(UNKNOWN),
              progress
                  .flatMap(JobProgress::time)
                  .map(time -> ElapsedTime.of(Duration.between(time, Instant.now()).abs()) + " ago")
                  .orElse(UNKNOWN)));
      job.warnings()
          .forEach(
              warning ->
                  warnings
                      .append("\nWarning: ")
                      .append(job.job())
                      .append(": ")
                      .append(warning)
                      .append('\n'));
    }
    return "The pipeline "
        + survey.pipeline()
        + survey.holder().map(holder -> " is running, as " + holder).orElse(" is not running")
        + ".\n\n"
        + table
        + warnings;
  }

  /** The next version of a table, the next offsets of a topic, or else the batch. */
  private static Optional<String> position(JobProgress progress) {
    return progress
        .offset()
        .map(
            offset -> {
              if (offset.has("reservoirVersion")) {
                return "version " + offset.get("reservoirVersion").asLong();
              }
              boolean isByPartition =
                  !offset.isEmpty()
                      && offset
                          .valueStream()
                          .allMatch(
                              topic ->
                                  topic.isObject()
                                      && topic.valueStream().allMatch(JsonNode::isIntegralNumber));
              return isByPartition
                  ? offset
                      .propertyStream()
                      .map(topic -> topic.getKey() + " " + offsets(topic.getValue()))
                      .collect(Collectors.joining("; "))
                  : "batch " + progress.batch();
            });
  }

  private static String offsets(JsonNode partitions) {
    if (partitions.size() > MOST_PARTITIONS_LISTED) {
      return MessageText.count(partitions.valueStream().mapToLong(JsonNode::asLong).sum())
          + " over "
          + partitions.size()
          + " partitions";
    }
    return partitions
        .propertyStream()
        .map(partition -> partition.getKey() + ":" + partition.getValue())
        .sorted()
        .collect(Collectors.joining(" "));
  }
}
