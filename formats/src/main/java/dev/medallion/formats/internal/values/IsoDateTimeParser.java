package dev.medallion.formats.internal.values;

import java.time.Month;
import java.time.Year;

/** Reads ISO dates and timestamps without allocating, and gives up on anything unusual. */
final class IsoDateTimeParser {
  static final long MICROS_PER_SECOND = 1_000_000;
  static final long MICROS_PER_DAY = 86_400 * MICROS_PER_SECOND;
  static final int NO_OFFSET = Integer.MIN_VALUE;

  private static final int DATE_LENGTH = "2020-04-01".length();
  private static final int SECONDS_LENGTH = "2020-04-01T00:00:00".length();
  private static final int DAYS_TO_1970 = 719_468;

  private long micros;
  private int offset;

  /** The wall-clock time last read, in microseconds since 1970. */
  long micros() {
    return micros;
  }

  /** The offset last read, in seconds, or {@link #NO_OFFSET}. */
  int offset() {
    return offset;
  }

  /** Whether the text could be read. */
  boolean read(char[] chars, int start, int length) {
    if ((length != DATE_LENGTH && length < SECONDS_LENGTH)
        || chars[start + 4] != '-'
        || chars[start + 7] != '-') {
      return false;
    }
    int century = pair(chars, start);
    int ofCentury = pair(chars, start + 2);
    int year = century * 100 + ofCentury;
    int month = pair(chars, start + 5);
    int day = pair(chars, start + 8);
    if ((century | ofCentury) < 0
        || year < 1
        || month < 1
        || month > 12
        || day < 1
        || (day > 28 && day > Month.of(month).length(Year.isLeap(year)))) {
      return false;
    }
    micros = epochDay(year, month, day) * MICROS_PER_DAY;
    offset = NO_OFFSET;
    return length == DATE_LENGTH || readTime(chars, start + DATE_LENGTH, start + length);
  }

  private boolean readTime(char[] chars, int start, int end) {
    int hour = pair(chars, start + 1);
    int minute = pair(chars, start + 4);
    int second = pair(chars, start + 7);
    if ((chars[start] != 'T' && chars[start] != ' ')
        || chars[start + 3] != ':'
        || chars[start + 6] != ':'
        || (hour | minute | second) < 0
        || hour > 23
        || minute > 59
        || second > 59) {
      return false;
    }
    micros += (hour * 3600L + minute * 60L + second) * MICROS_PER_SECOND;
    int at = start + SECONDS_LENGTH - DATE_LENGTH;
    if (at + 1 < end && chars[at] == '.' && isDigit(chars[at + 1])) {
      at++;
      for (long place = MICROS_PER_SECOND / 10; at < end && isDigit(chars[at]); at++, place /= 10) {
        if (place == 0 && chars[at] != '0') {
          return false;
        }
        micros += (chars[at] - '0') * place;
      }
    }
    return at == end || readOffset(chars, at, end - at);
  }

  private boolean readOffset(char[] chars, int start, int length) {
    if (length == 1 && chars[start] == 'Z') {
      offset = 0;
      return true;
    }
    if (length != "+01:00".length()
        || (chars[start] != '+' && chars[start] != '-')
        || chars[start + 3] != ':') {
      return false;
    }
    int hours = pair(chars, start + 1);
    int minutes = pair(chars, start + 4);
    offset = (hours * 3600 + minutes * 60) * (chars[start] == '-' ? -1 : 1);
    return (hours | minutes) >= 0 && hours < 18 && minutes < 60;
  }

  /** Counts in years that start in March, which puts the leap day last. */
  private static long epochDay(int year, int month, int day) {
    int years = month > 2 ? year : year - 1;
    int months = month > 2 ? month - 3 : month + 9;
    return 365L * years
        + years / 4
        - years / 100
        + years / 400
        + (153 * months + 2) / 5
        + day
        - 1
        - DAYS_TO_1970;
  }

  private static int pair(char[] chars, int at) {
    return isDigit(chars[at]) && isDigit(chars[at + 1])
        ? (chars[at] - '0') * 10 + chars[at + 1] - '0'
        : -1;
  }

  private static boolean isDigit(char next) {
    return next >= '0' && next <= '9';
  }
}
