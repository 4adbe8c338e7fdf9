package dev.medallion.cli.output;

import dev.medallion.framework.JobStatus;
import dev.medallion.framework.internal.metrics.CountNames;
import dev.medallion.framework.internal.transform.Dispositions;
import dev.medallion.internal.MessageText;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Map;
import java.util.stream.Collectors;
import java.util.stream.Stream;

/** What each job did in a run. */
public record RunSummary(List<JobStatus> jobs) {
  private static final List<String> MAIN =
      List.of(
          CountNames.READ,
          CountNames.KEPT,
          Dispositions.REJECTED,
          Dispositions.DUPLICATE,
          CountNames.WRITTEN);

  public Object toJson() {
    return Map.of(
        "jobs",
        jobs.stream()
            .map(
                job -> {
                  Map<String, Object> json =
                      new LinkedHashMap<>(
                          Map.of(
                              "job",
                              job.name(),
                              "state",
                              MessageText.kebab(job.state()),
                              "batches",
                              job.batches()));
                  MAIN.forEach(what -> json.put(what, count(job, what)));
                  json.put("counts", job.counts());
                  job.failure().ifPresent(failure -> json.put("failure", failure));
                  return json;
                })
            .toList());
  }

  @Override
  public String toString() {
    TextTable table =
        new TextTable(Stream.of(List.of("job"), MAIN, List.of("")).flatMap(List::stream).toList());
    for (JobStatus job : jobs) {
      Stream<String> state =
          job.state() == JobStatus.State.FINISHED
              ? Stream.empty()
              : Stream.of(
                  job.state() == JobStatus.State.WAITING
                      ? "not started"
                      : MessageText.kebab(job.state()));
      Stream<String> others =
          job.counts().entrySet().stream()
              .filter(count -> count.getValue() > 0 && !MAIN.contains(count.getKey()))
              .map(
                  count ->
                      count.getKey().replace(CountNames.RULE, "broke ")
                          + " "
                          + MessageText.count(count.getValue()));
      String notes = Stream.concat(state, others).collect(Collectors.joining(", "));
      table.add(
          Stream.of(
                  Stream.of(job.name()),
                  MAIN.stream().map(what -> MessageText.count(count(job, what))),
                  Stream.of(notes))
              .flatMap(cells -> cells)
              .toList());
    }
    return table.toString();
  }

  /** A job that passes no verdict on keeping keeps all that it does not reject. */
  private static long count(JobStatus job, String what) {
    boolean judges = job.name().matches("silver\\.[^.]+");
    long notKept =
        Stream.of(Dispositions.REJECTED, Dispositions.FILTERED, CountNames.DEAD_LETTERS)
            .mapToLong(job::count)
            .sum();
    return what.equals(CountNames.KEPT) && !judges
        ? job.count(CountNames.READ) - notKept
        : job.count(what);
  }
}
