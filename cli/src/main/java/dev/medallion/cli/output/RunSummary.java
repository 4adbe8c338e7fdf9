package dev.medallion.cli.output;

import dev.medallion.framework.JobStatus;
import dev.medallion.framework.internal.metrics.CountNames;
import dev.medallion.framework.internal.transform.Dispositions;
import dev.medallion.internal.MessageText;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Map;
import java.util.StringJoiner;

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
    return Map.of("jobs", jobs.stream().map(RunSummary::toJson).toList());
  }

  private static Map<String, Object> toJson(JobStatus job) {
    Map<String, Object> json = new LinkedHashMap<>();
    json.put("job", job.name());
    json.put("state", MessageText.kebab(job.state()));
    json.put("batches", job.batches());
    MAIN.forEach(what -> json.put(what, count(job, what)));
    json.put("counts", job.counts());
    job.failure().ifPresent(failure -> json.put("failure", failure));
    return json;
  }

  @Override
  public String toString() {
    TextTable table = new TextTable("job", MAIN, "");
    for (JobStatus job : jobs) {
      table.add(job.name(), MAIN.stream().map(what -> count(job, what)).toList(), notes(job));
    }
    return table.toString();
  }

  private static String notes(JobStatus job) {
    StringJoiner notes = new StringJoiner(", ");
    if (job.state() != JobStatus.State.FINISHED) {
      notes.add(
          job.state() == JobStatus.State.WAITING ? "not started" : MessageText.kebab(job.state()));
    }
    job.counts()
        .forEach(
            (name, count) -> {
              if (count > 0 && !MAIN.contains(name)) {
                notes.add(
                    name.replace(CountNames.RULE, "broke ")
                            .replaceFirst("^" + CountNames.REFRESH + "(.*)", "$1 refreshes")
                        + " "
                        + MessageText.count(count));
              }
            });
    return notes.toString();
  }

  /**
   * Silver and flows count kept records. Any other job keeps all that it does not reject or filter.
   */
  private static long count(JobStatus job, String what) {
    if (!what.equals(CountNames.KEPT) || job.name().matches("silver\\.[^.]+")) {
      return job.count(what);
    }
    long kept =
        job.counts()
            .getOrDefault(
                what,
                job.count(CountNames.READ)
                    - job.count(Dispositions.REJECTED)
                    - job.count(Dispositions.FILTERED));
    // What a sink refuses of an aggregation are not records.
    return Math.max(0, kept - job.count(CountNames.DEAD_LETTERS));
  }
}
