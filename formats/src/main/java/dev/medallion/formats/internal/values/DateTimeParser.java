package dev.medallion.formats.internal.values;

import dev.medallion.formats.internal.values.ParseOptions.DateOrder;
import dev.medallion.internal.MessageText;
import java.time.DateTimeException;
import java.time.LocalDate;
import java.time.LocalTime;
import java.time.Month;
import java.time.ZoneId;
import java.time.ZoneOffset;
import java.time.temporal.ChronoField;
import java.util.Arrays;
import java.util.Locale;
import java.util.Objects;
import java.util.Optional;
import java.util.regex.Matcher;
import java.util.regex.Pattern;
import org.jspecify.annotations.Nullable;

/** The usual spellings of dates and times, in English. */
final class DateTimeParser {
  private static final int MAX_LENGTH = 100;

  /** POSIX's rule: 69 is 1969, and 68 is 2068. */
  private static final int FIRST_OF_LAST_CENTURY = 69;

  private static final Pattern WEEKDAY =
      Pattern.compile(
          "(?i)^(?:mon|tues?|wed(?:nes)?|thu(?:rs?)?|fri|sat(?:ur)?|sun)(?:day)?\\.?,?\\h+");
  private static final String ZONE =
      "(?:\\h*(?:(?<utc>Z|UTC|GMT)?(?<offset>[-+]\\d{1,2}(?::?\\d\\d){0,2})|(?<zulu>Z|UTC|GMT)))?"
          + "(?:\\h*\\[?(?<region>[a-z]+/[\\w/+-]+|(?<=\\[)UTC)]?)?";
  private static final Pattern TIME =
      Pattern.compile(
          "(?i)(?:(?<=\\d)[T:_]|,?\\h+(?:at\\h+)?)(?<hour>\\d{1,2})(?=:\\d\\d|\\h*[ap]\\.?m\\b)"
              + "(?::(?<minute>\\d\\d)(?::(?<second>\\d\\d)(?:[.,](?<fraction>\\d{1,9})0*)?)?)?"
              + "(?:\\h*(?<half>[ap])\\.?m\\b\\.?)?"
              + ZONE
              + "(?=$|\\h+\\d{4}$)");
  private static final Pattern COMPACT =
      Pattern.compile("^(\\d{4})(\\d\\d)(\\d\\d)(?:T?(\\d\\d)(\\d\\d)(\\d\\d)(?!\\d)|$|(?=[T ]))");
  private static final String PART = "(\\d{1,4}(?!\\d)|[a-z]{3,9}(?![a-z]))(?:st|nd|rd|th)?";
  private static final String GAP = "(?:\\h+of\\h+|[-/]|\\.?,?\\h*)";
  private static final Pattern DATE = Pattern.compile("(?i)" + PART + GAP + PART + GAP + PART);
  private static final Pattern FAR_DATE = Pattern.compile("[-+]\\d{4,7}-\\d\\d-\\d\\d");

  private final @Nullable DateOrder order;

  DateTimeParser(@Nullable DateOrder order) {
    this.order = order;
  }

  /** The moment, or nothing where the text has none of the known forms. */
  Optional<ParsedDateTime> parse(String text) {
    if (text.length() > MAX_LENGTH) {
      return Optional.empty();
    }
    String rest = WEEKDAY.matcher(text).replaceFirst("");
    Matcher compact = COMPACT.matcher(rest);
    if (compact.find()) {
      rest = compact.replaceFirst(compact.group(4) == null ? "$1-$2-$3" : "$1-$2-$3T$4:$5:$6");
    }
    try {
      Matcher time = TIME.matcher(rest);
      if (!time.find()) {
        return date(rest).map(date -> new ParsedDateTime(date.atStartOfDay(), null));
      }
      return date(rest.substring(0, time.start()) + rest.substring(time.end()))
          .map(date -> new ParsedDateTime(date.atTime(time(time)), zone(time)));
    } catch (DateTimeException e) {
      throw new ValueConversionException(
          text,
          "is not a real date or time"
              + (order == null ? "" : " with date-order = " + MessageText.kebab(order))
              + ": "
              + e.getMessage()
              + ".");
    }
  }

  private Optional<LocalDate> date(String text) {
    if (FAR_DATE.matcher(text).matches()) {
      return Optional.of(LocalDate.parse(text));
    }
    Matcher parts = DATE.matcher(text);
    if (!parts.matches()) {
      return Optional.empty();
    }
    String first = parts.group(1);
    String second = parts.group(2);
    String third = parts.group(3);
    if (isWord(first)) {
      return date(third, first, second);
    }
    if (first.length() == 4 || (order == DateOrder.YMD && third.length() != 4)) {
      return date(first, second, third);
    }
    return isWord(second) || isWord(third) || dayComesFirst(text, first, second, third)
        ? date(third, second, first)
        : date(third, first, second);
  }

  private boolean dayComesFirst(String text, String first, String second, String year) {
    if (order == DateOrder.DMY || order == DateOrder.MDY) {
      return order == DateOrder.DMY;
    }
    int one = Integer.parseInt(first);
    int other = Integer.parseInt(second);
    if (year.length() != 4 || (one != other && one <= 12 && other <= 12)) {
      throw new ValueConversionException(
          text,
          "is ambiguous: the day or the month may come first. Set date-order to dmy or mdy"
              + (year.length() == 4 ? "." : ", or to ymd."));
    }
    return one > 12;
  }

  private static Optional<LocalDate> date(String year, String month, String day) {
    if (isWord(year) || isWord(day) || year.length() % 2 != 0 || day.length() > 2) {
      return Optional.empty();
    }
    int number = Integer.parseInt(year);
    int full =
        year.length() == 4 ? number : number + (number >= FIRST_OF_LAST_CENTURY ? 1900 : 2000);
    return month(month).map(known -> LocalDate.of(full, known, Integer.parseInt(day)));
  }

  private static Optional<Month> month(String text) {
    String name = text.toUpperCase(Locale.ROOT);
    return isWord(text)
        ? Arrays.stream(Month.values()).filter(month -> month.name().startsWith(name)).findFirst()
        : Optional.of(Month.of(Integer.parseInt(text)));
  }

  private static LocalTime time(Matcher time) {
    int hour = number(time.group("hour"));
    String half = time.group("half");
    if (half != null) {
      hour =
          ChronoField.CLOCK_HOUR_OF_AMPM.checkValidIntValue(hour) % 12
              + (half.equalsIgnoreCase("p") ? 12 : 0);
    }
    String fraction = Objects.requireNonNullElse(time.group("fraction"), "");
    return LocalTime.of(
        hour,
        number(time.group("minute")),
        number(time.group("second")),
        number(fraction + "0".repeat(9 - fraction.length())));
  }

  private static @Nullable ZoneId zone(Matcher time) {
    String offset = time.group("offset");
    if (offset != null) {
      return ZoneOffset.of(offset.replaceFirst("^([-+])(\\d:)", "$10$2"));
    }
    if (time.group("zulu") != null) {
      return ZoneOffset.UTC;
    }
    return time.group("region") == null ? null : ZoneId.of(time.group("region"));
  }

  private static int number(@Nullable String digits) {
    return digits == null ? 0 : Integer.parseInt(digits);
  }

  private static boolean isWord(String part) {
    return !Character.isDigit(part.charAt(0));
  }
}
