package dev.medallion.cli.output;

import com.google.common.collect.Maps;
import dev.medallion.framework.internal.metrics.CountNames;
import dev.medallion.framework.internal.transform.Dispositions;
import dev.medallion.internal.ElapsedTime;
import dev.medallion.internal.MessageText;
import dev.medallion.pipeline.internal.history.History;
import dev.medallion.pipeline.internal.history.HistoryEvent;
import dev.medallion.pipeline.internal.history.HistoryEvent.Type;
import java.time.Instant;
import java.time.ZoneId;
import java.time.format.DateTimeFormatter;
import java.util.List;
import java.util.Map;
import java.util.Objects;
import java.util.TreeMap;
import java.util.stream.Stream;

/**
 * What has happened since some time, for {@code status}.
 *
 * @param jobs the pipeline's, in the order in which they are shown
 */
public record HistorySummary(History history, Instant since, ZoneId zone, List<String> jobs) {
  private static final int MOST_LINES = 20;
  private static final DateTimeFormatter TIME = DateTimeFormatter.ofPattern("uuuu-MM-dd HH:mm:ss");

  /** A time in the pipeline's zone. */
  public String format(Instant time) {
    return TIME.format(time.atZone(zone));
  }

  public Map<String, Object> toJson() {
    return Map.of(
        "since", since.toString(),
        "events", history.outline().events(),
        "totals", new TreeMap<>(Maps.transformValues(history.byJob(), History::totals)));
  }

  @Override
  public String toString() {
    String heading = "History since " + format(since) + " " + zone.getId();
    if (history.events().isEmpty()) {
      return heading + ": nothing.\n";
    }
    List<HistoryEvent> shown = history.outline().highlights(MOST_LINES);
    TextTable events = new TextTable("time", "event", "job", "details");
    shown.forEach(
        event -> events.add(format(event.time()), name(event), event.job(), details(event)));
    int hidden = history.outline().events().size() - shown.size();
    return heading
        + ":\n"
        + (shown.isEmpty() ? "" : "\n" + events)
        + (hidden > 0
            ? "The history table has " + MessageText.count(hidden, "more event") + ".\n"
            : "")
        + batches();
  }

  private String batches() {
    TextTable table = new TextTable("job", "batches", "read", "written", "rejected");
    Map<String, History> byJob = history.byJob();
    // Jobs that have left the file come last.
    Stream.concat(jobs.stream().filter(byJob::containsKey), byJob.keySet().stream())
        .distinct()
        .forEach(
            job -> {
              Map<String, Long> totals = Objects.requireNonNull(byJob.get(job)).totals();
              if (!totals.isEmpty()) {
                table.add(
                    job,
                    totals.getOrDefault(HistoryEvent.BATCHES, 0L),
                    totals.getOrDefault(CountNames.READ, 0L),
                    totals.getOrDefault(CountNames.WRITTEN, 0L),
                    totals.getOrDefault(Dispositions.REJECTED, 0L));
              }
            });
    return history.count(Type.BATCH) == 0 ? "" : "\n" + table;
  }

  /** The run of another command goes by that command's name, as in "rebuild started". */
  private static String name(HistoryEvent event) {
    String name = MessageText.kebab(event.type()).replace('-', ' ');
    return name.startsWith("run ") ? event.command() + name.substring("run".length()) : name;
  }

  private static String details(HistoryEvent event) {
    return event.duration().isZero()
        ? event.text()
        : ("After " + ElapsedTime.of(event.duration()) + ". " + event.text()).strip();
  }
}
