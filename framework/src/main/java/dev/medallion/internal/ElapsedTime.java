package dev.medallion.internal;

import java.time.Duration;

/** Measured lengths of time, as a reader takes them in at a glance. */
public final class ElapsedTime {
  private ElapsedTime() {}

  /** The two largest units, such as {@code 3 h 12 min}. */
  public static String of(Duration age) {
    if (age.toMinutes() < 1) {
      return age.toSeconds() + " s";
    }
    if (age.toHours() < 1) {
      return age.toMinutes() + " min " + age.toSecondsPart() + " s";
    }
    return age.toDays() < 1
        ? age.toHours() + " h " + age.toMinutesPart() + " min"
        : age.toDays() + " d " + age.toHoursPart() + " h";
  }
}
