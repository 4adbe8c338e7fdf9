package dev.medallion.cli.command;

import com.fasterxml.jackson.databind.JsonNode;
import com.fasterxml.jackson.databind.node.JsonNodeFactory;
import com.fasterxml.jackson.databind.node.ObjectNode;
import dev.medallion.cli.output.HistorySummary;
import dev.medallion.cli.output.TextTable;
import dev.medallion.formats.internal.AddedColumns;
import dev.medallion.framework.internal.checkpoint.JobProgress;
import dev.medallion.internal.Durations;
import dev.medallion.internal.ElapsedTime;
import dev.medallion.internal.Json;
import dev.medallion.internal.MessageText;
import dev.medallion.pipeline.internal.catalog.CatalogStatus;
import dev.medallion.pipeline.internal.graph.PipelineGraph;
import dev.medallion.pipeline.internal.history.History;
import dev.medallion.pipeline.internal.history.HistoryEvent;
import dev.medallion.pipeline.internal.history.HistoryReader;
import dev.medallion.pipeline.internal.status.BacklogReading;
import dev.medallion.pipeline.internal.status.FreshnessCheck;
import dev.medallion.pipeline.internal.status.JobMonitor;
import dev.medallion.pipeline.internal.status.LastRefresh;
import dev.medallion.pipeline.internal.status.PipelineStatus;
import dev.medallion.pipeline.internal.status.PositionText;
import dev.medallion.pipeline.internal.status.StatusReport;
import dev.medallion.pipeline.internal.status.StoredJobStatus;
import dev.medallion.silver.internal.SilverTable;
import java.time.Duration;
import java.time.Instant;
import java.util.ArrayList;
import java.util.HashMap;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Map;
import java.util.Optional;
import java.util.concurrent.Callable;
import java.util.stream.Stream;
import org.apache.commons.io.FileUtils;
import org.jspecify.annotations.Nullable;
import picocli.CommandLine.Command;
import picocli.CommandLine.ExitCode;
import picocli.CommandLine.Option;

@Command(
    name = "status",
    description =
        "Shows the state, position, lag and freshness of each job, running or not, and the recent history.")
public final class StatusCommand extends ReportingCommand implements Callable<Integer> {

  private static final String UNKNOWN = "-";

  @Option(
      names = "--since",
      paramLabel = "TIME",
      description =
          "Shows the history since this time, instead of the last day. " + PeriodFlags.TIME)
  private @Nullable String since;

  @Option(
      names = "--check",
      description =
          "Exits with 1 if a job has failed, has a warning or misses its freshness target.")
  private boolean check;

  @Override
  public Integer call() {
    Instant start =
        PeriodFlags.time("--since", since, this).orElse(Instant.now().minus(History.RECENT));
    PipelineGraph graph = graph();
    StatusReport report =
        new StatusReport(
            graph, new HistoryReader(graph.context()), Duration.between(start, Instant.now()));
    PipelineStatus status = report.status();
    HistorySummary history =
        new HistorySummary(
            report.history().since(start),
            start,
            graph.context().config().timeZone(),
            status.jobs().stream().map(StoredJobStatus::job).toList());
    Map<String, LastRefresh> refreshes = new HashMap<>();
    status.jobs().stream()
        .filter(job -> job.reading().isPresent())
        .forEach(
            job ->
                LastRefresh.of(graph, job.job()).ifPresent(last -> refreshes.put(job.job(), last)));
    ObjectNode json =
        JsonNodeFactory.instance
            .objectNode()
            .put("pipeline", status.pipeline())
            .put("running", status.holder().isPresent())
            .put("holder", status.holder().map(Object::toString).orElse(null));
    Map<String, List<AddedColumns.Change>> added = new LinkedHashMap<>();
    for (StoredJobStatus job : status.jobs()) {
      if (job.reading().isPresent() && graph.job(job.job()) instanceof SilverTable table) {
        added.put(job.job(), table.addedColumns(graph.context()).changes());
      }
    }
    json.putArray("jobs")
        .addAll(
            status.jobs().stream()
                .map(
                    job ->
                        json(job, report, history)
                            .<ObjectNode>set(
                                "schemaChanges", json(added.getOrDefault(job.job(), List.of())))
                            .<ObjectNode>set(
                                "lastRefresh",
                                refreshes.containsKey(job.job())
                                    ? Json.toTree(refreshes.get(job.job()))
                                    : null))
                .toList());
    Optional<CatalogStatus> catalog = CatalogStatus.of(graph);
    json.set("catalog", catalog.map(Json::toTree).orElse(null));
    json.set("history", Json.toTree(history.toJson()));
    print(
        json,
        () ->
            text(report, history, refreshes)
                + text(added)
                + catalog.map(CatalogStatus::text).orElse("")
                + "\n"
                + history);
    boolean isSound =
        status.jobs().stream().allMatch(job -> warnings(job, report, history).isEmpty());
    return check && !isSound ? ExitCode.SOFTWARE : ExitCode.OK;
  }

  private static List<String> warnings(
      StoredJobStatus job, StatusReport report, HistorySummary history) {
    return Stream.of(
            report.untoldFailure(job).stream()
                .map(event -> "It failed at " + history.format(event.time()) + ". " + event.text()),
            job.warnings().stream(),
            report.check(job).flatMap(check -> check.warning(job.freshness())).stream())
        .flatMap(texts -> texts)
        .toList();
  }

  private static JsonNode json(List<AddedColumns.Change> changes) {
    return JsonNodeFactory.instance
        .arrayNode()
        .addAll(
            changes.stream()
                .map(
                    change ->
                        JsonNodeFactory.instance
                            .objectNode()
                            .put("column", change.column())
                            .put("type", change.type())
                            .put("was", change.was().isEmpty() ? null : change.was())
                            .put("arrived", change.arrived())
                            .<ObjectNode>set("position", Json.tree(change.position())))
                .toList());
  }

  private static String text(Map<String, List<AddedColumns.Change>> added) {
    StringBuilder lines = new StringBuilder();
    added.forEach(
        (table, changes) ->
            changes.forEach(
                change ->
                    lines.append(
                        table + ": " + change + ", for a record of " + change.arrived() + ".\n")));
    return lines.isEmpty() ? "" : "\n" + lines;
  }

  private static ObjectNode json(StoredJobStatus job, StatusReport report, HistorySummary history) {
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
        .put("freshnessSeconds", report.freshness(job).map(JobMonitor::seconds).orElse(null))
        .put(
            "retentionHeadroomSeconds",
            job.reading().flatMap(BacklogReading::headroom).map(JobMonitor::seconds).orElse(null));
    json.put(
        "retainedLogBytes", job.reading().flatMap(BacklogReading::retainedLogBytes).orElse(null));
    json.put(
            "freshnessTargetSeconds",
            report.check(job).map(held -> JobMonitor.seconds(held.target())).orElse(null))
        .put("freshnessTargetMet", report.check(job).flatMap(FreshnessCheck::isMet).orElse(null))
        .set("lastFailure", report.failure(job).map(HistoryEvent::toJson).orElse(null));
    warnings(job, report, history).forEach(json.putArray("warnings")::add);
    return json;
  }

  private static String text(
      StatusReport report, HistorySummary history, Map<String, LastRefresh> refreshes) {
    PipelineStatus status = report.status();
    TextTable table = new TextTable("job", "state", "position", "lag", "freshness", "last batch");
    StringBuilder slots = new StringBuilder();
    Map<String, List<String>> warned = new LinkedHashMap<>();
    for (StoredJobStatus job : status.jobs()) {
      Optional<JobProgress> progress = job.reading().map(BacklogReading::progress);
      Optional<Duration> age =
          progress
              .flatMap(JobProgress::time)
              .map(time -> Duration.between(time, Instant.now()).abs());
      table.add(
          job.job(),
          MessageText.kebab(job.state()).replace('-', ' '),
          progress
              .flatMap(JobProgress::offset)
              .map(offset -> PositionText.of(offset).orElse("batch " + progress.get().batch()))
              .orElse(UNKNOWN),
          job.reading().flatMap(BacklogReading::lag).map(MessageText::count).orElse(UNKNOWN),
          freshness(job, report),
          age.map(time -> ElapsedTime.of(time) + " ago").orElse(UNKNOWN)
              + (refreshes.containsKey(job.job()) ? ", " + refreshes.get(job.job()) : ""));
      job.reading()
          .flatMap(BacklogReading::retainedLogBytes)
          .ifPresent(
              bytes ->
                  slots.append(
                      "%s: its replication slot holds back %s of log.\n"
                          .formatted(job.job(), FileUtils.byteCountToDisplaySize(bytes))));
      warnings(job, report, history)
          .forEach(text -> warned.computeIfAbsent(text, first -> new ArrayList<>()).add(job.job()));
    }
    StringBuilder warnings = new StringBuilder();
    warned.forEach(
        (text, jobs) ->
            warnings.append(
                "\nWarning: "
                    + String.join(", ", jobs)
                    + ": "
                    + TextTable.printableLines(text)
                    + "\n"));
    String state = status.holder().map(owner -> "running, as " + owner).orElse("not running");
    return "The pipeline "
        + status.pipeline()
        + " is "
        + state
        + ".\n\n"
        + table
        + (slots.isEmpty() ? "" : "\n" + slots)
        + warnings;
  }

  private static String freshness(StoredJobStatus job, StatusReport report) {
    String bound = report.isUpperBound(job) ? "up to " : "";
    return report
            .freshness(job)
            .map(age -> age.isZero() ? "up to date" : bound + ElapsedTime.of(age) + " behind")
            .orElse(UNKNOWN)
        + report.check(job).map(held -> ", target " + Durations.format(held.target())).orElse("");
  }
}
