package dev.medallion.pipeline.internal.history;

import com.fasterxml.jackson.annotation.JsonValue;
import com.fasterxml.jackson.databind.JsonNode;
import com.fasterxml.jackson.databind.node.JsonNodeFactory;
import com.fasterxml.jackson.databind.node.ObjectNode;
import dev.medallion.internal.Json;
import dev.medallion.internal.MessageText;
import java.time.Duration;
import java.time.Instant;
import java.time.temporal.ChronoUnit;
import java.util.Arrays;
import java.util.Map;
import java.util.Optional;
import java.util.TreeMap;
import java.util.function.Function;
import java.util.stream.Collectors;
import org.apache.commons.lang3.StringUtils;

/**
 * One row of the history. Its texts are empty where they do not apply, and never hold a value of a
 * record, so that an erasure need not look at them.
 *
 * @param command the command that recorded it, such as {@code run} or {@code rebuild}
 * @param counts of a batch, records by what became of them, and {@code batches}
 */
public record HistoryEvent(
    Instant time,
    Type type,
    String run,
    String command,
    String job,
    String message,
    String remedy,
    Map<String, Long> counts,
    Duration duration) {
  /** The count that says how many batches a row sums up. */
  public static final String BATCHES = "batches";

  static final int LONGEST_TEXT = 4000;

  /** What happened. The names are stored, in kebab-case. */
  public enum Type {
    RUN_STARTED,
    /** The latest sign of life, which dates a kill. */
    RUN_ALIVE,
    RUN_FINISHED,
    RUN_STOPPED,
    RUN_FAILED,
    /** Never stored: a reader concludes it from a run that has neither an end nor the lock. */
    RUN_KILLED,
    BATCH,
    JOB_FINISHED,
    JOB_STOPPED,
    JOB_SKIPPED,
    JOB_RETRYING,
    JOB_STALLED,
    JOB_FAILED,
    SCHEMA_CHANGED,
    REBUILT,
    REPLAYED,
    RECOVERED,
    ERASED,
    AUDIT_BALANCED,
    AUDIT_UNBALANCED;

    /** Whether it is part of any healthy run, and so no news. */
    public boolean isRoutine() {
      return switch (this) {
        case RUN_STARTED, RUN_ALIVE, RUN_FINISHED, RUN_STOPPED -> true;
        case BATCH, JOB_FINISHED, JOB_STOPPED, JOB_SKIPPED -> true;
        default -> false;
      };
    }

    boolean endsRun() {
      return this == RUN_FINISHED || this == RUN_STOPPED || this == RUN_FAILED;
    }
  }

  private static final Map<String, Type> TYPES =
      Arrays.stream(Type.values())
          .collect(Collectors.toUnmodifiableMap(MessageText::kebab, Function.identity()));

  /** An event of this moment. The writer adds its run and command. */
  public static HistoryEvent of(Type type, String job, String message) {
    Instant now = Instant.now().truncatedTo(ChronoUnit.MILLIS);
    return new HistoryEvent(now, type, "", "", job, message, "", Map.of(), Duration.ZERO);
  }

  public HistoryEvent withRemedy(String advice) {
    return new HistoryEvent(time, type, run, command, job, message, advice, counts, duration);
  }

  /** The same with more counts and more time. Counts of zero are left out. */
  public HistoryEvent plus(Map<String, Long> more, Duration longer) {
    Map<String, Long> sums = new TreeMap<>(counts);
    more.forEach((what, count) -> sums.merge(what, count, Long::sum));
    sums.values().removeIf(count -> count == 0);
    return new HistoryEvent(
        time, type, run, command, job, message, remedy, sums, duration.plus(longer));
  }

  /** The message and the remedy. */
  public String text() {
    return (message + " " + remedy).strip();
  }

  public long count(String what) {
    return counts.getOrDefault(what, 0L);
  }

  /** As a run stores it. A file is rewritten for each event, so texts are bounded. */
  HistoryEvent in(String runId, String commandName) {
    return new HistoryEvent(
        time,
        type,
        runId,
        commandName,
        job,
        shortened(message),
        shortened(remedy),
        counts,
        duration);
  }

  private static String shortened(String text) {
    return StringUtils.abbreviate(text, LONGEST_TEXT);
  }

  /** As it is stored and reported, without the fields that are empty. */
  @JsonValue
  public JsonNode toJson() {
    ObjectNode json =
        JsonNodeFactory.instance
            .objectNode()
            .put("time", time.toString())
            .put("event", MessageText.kebab(type))
            .put("run", run)
            .put("command", command)
            .put("job", job)
            .put("message", message)
            .put("remedy", remedy);
    json.properties().removeIf(field -> field.getValue().asText().isEmpty());
    if (!counts.isEmpty()) {
      ObjectNode numbers = json.putObject("counts");
      counts.forEach(numbers::put);
    }
    return duration.isZero() ? json : json.put("seconds", duration.toMillis() / 1000.0);
  }

  /** Absent for a line that is damaged, or of a kind that a later release has added. */
  static Optional<HistoryEvent> parse(String line) {
    try {
      JsonNode json = Json.tree(line);
      Map<String, Long> counts = new TreeMap<>();
      json.path("counts").forEachEntry((what, count) -> counts.put(what.intern(), count.asLong()));
      return Optional.ofNullable(TYPES.get(json.path("event").asText()))
          .map(
              type ->
                  new HistoryEvent(
                      Instant.parse(json.path("time").asText()),
                      type,
                      json.path("run").asText().intern(),
                      json.path("command").asText().intern(),
                      json.path("job").asText().intern(),
                      json.path("message").asText(),
                      json.path("remedy").asText(),
                      counts,
                      Duration.ofMillis(Math.round(json.path("seconds").asDouble() * 1000))));
    } catch (RuntimeException damaged) {
      return Optional.empty();
    }
  }
}
