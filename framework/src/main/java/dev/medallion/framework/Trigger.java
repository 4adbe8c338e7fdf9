package dev.medallion.framework;

import dev.medallion.internal.Durations;
import java.time.Duration;

/** When a streaming job runs a batch. */
public sealed interface Trigger {
  /** A batch at every interval; at zero, back to back. */
  record Every(Duration interval) implements Trigger {
    @Override
    public String toString() {
      return interval.isZero() ? "continuous" : Durations.format(interval);
    }
  }

  /** Batches until what was there at the start has been read; then the job ends. */
  record AvailableNow() implements Trigger {}

  /** One batch of all that is there, whatever the source's limit; then the job ends. */
  record Once() implements Trigger {}

  /** Reads an interval, {@code available-now}, {@code once} or {@code continuous}. */
  static Trigger parse(String text) {
    return switch (text) {
      case "available-now" -> new AvailableNow();
      case "once" -> new Once();
      // Spark's continuous engine cannot write Delta, so this means micro-batches back to back.
      case "continuous" -> new Every(Duration.ZERO);
      default -> every(text);
    };
  }

  private static Trigger every(String text) {
    try {
      return new Every(Durations.parse(text));
    } catch (IllegalArgumentException e) {
      throw new IllegalArgumentException(
          "expected an interval such as \"5 seconds\", available-now, once or continuous, found \""
              + text
              + "\".",
          e);
    }
  }
}
