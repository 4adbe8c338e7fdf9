package dev.medallion.formats.internal.values;

import static dev.medallion.formats.internal.values.ValueConversionException.unquoted;

import com.google.common.math.LongMath;
import dev.medallion.formats.internal.values.ParseOptions.EpochUnit;
import dev.medallion.internal.MessageText;
import java.math.BigDecimal;
import java.time.Instant;
import java.time.LocalDate;
import java.time.LocalDateTime;
import java.time.LocalTime;
import java.time.ZoneId;
import java.time.ZoneOffset;
import java.time.zone.ZoneRules;
import java.util.List;
import java.util.Optional;
import java.util.regex.Pattern;
import org.apache.spark.sql.types.DataType;
import org.apache.spark.sql.types.DateType;
import org.apache.spark.sql.types.TimestampType;
import org.jspecify.annotations.Nullable;

/** DATE, TIMESTAMP and TIMESTAMP_NTZ. */
final class DateTimeConverter extends ScalarConverter {
  private static final Pattern COUNT = Pattern.compile("-?\\d+(\\.\\d+)?([eE][-+]?\\d+)?");
  private static final Pattern COMPACT_DATE = Pattern.compile("(19|20)\\d{6}(\\d{6})?");
  private static final Pattern INFINITY = Pattern.compile("(?i)[-+]?infinity");
  private static final LocalDateTime FIRST = LocalDateTime.parse("0001-01-01T00:00:00");
  private static final LocalDateTime LAST = LocalDateTime.parse("9999-12-31T23:59:59.999999");
  private static final long LAST_SECOND = LAST.toEpochSecond(ZoneOffset.UTC);

  private final boolean isDate;
  private final boolean isInstant;
  private final IsoDateTimeParser iso = new IsoDateTimeParser();
  private final DateTimeParser usual;
  private final @Nullable DatePattern pattern;
  private final ZoneRules rules;
  private final int fixedOffset;

  DateTimeConverter(DataType type, ParseOptions options) {
    super(type, options);
    isDate = type instanceof DateType;
    isInstant = type instanceof TimestampType;
    usual = new DateTimeParser(options.dateOrder());
    String format = isDate ? options.dateFormat() : options.timestampFormat();
    pattern = format == null ? null : new DatePattern(format);
    rules = options.zone().getRules();
    fixedOffset =
        rules.isFixedOffset()
            ? rules.getOffset(Instant.EPOCH).getTotalSeconds()
            : IsoDateTimeParser.NO_OFFSET;
  }

  @Override
  @Nullable Object plainText(char[] chars, int start, int length) {
    return pattern == null ? iso(chars, start, length) : null;
  }

  @Override
  public @Nullable Object text(String text) {
    return !options.meansNull(text) && INFINITY.matcher(text.strip()).matches()
        ? infinity(!text.contains("-"))
        : super.text(text);
  }

  @Override
  public @Nullable Object infinity(boolean positive) {
    LocalDateTime bound = positive ? LAST : FIRST;
    return switch (options.infinity()) {
      case REJECT ->
          throw new ValueConversionException(
              unquoted(positive ? "infinity" : "-infinity"),
              "is not a value of "
                  + type.sql()
                  + ". Set infinity = to-null, or infinity = clamp for "
                  + bound.toLocalDate()
                  + ".");
      case TO_NULL -> null;
      case CLAMP ->
          isDate
              ? date(bound.toLocalDate())
              : (Object) micros(bound.toEpochSecond(ZoneOffset.UTC), bound.getNano(), bound);
    };
  }

  @Override
  Object parse(String text) {
    Optional<ParsedDateTime> stated = pattern == null ? Optional.empty() : pattern.parse(text);
    if (stated.isPresent()) {
      return moment(stated.get());
    }
    Object plain = iso(text.toCharArray(), 0, text.length());
    if (plain != null) {
      return plain;
    }
    boolean isCount = COUNT.matcher(text).matches();
    if (isCount && options.epochUnit() != null) {
      return count(NumberParser.exact(text));
    }
    String option = isDate ? "date-format" : "timestamp-format";
    if (pattern != null) {
      throw new ValueConversionException(
          text, "is not a real date in the " + option + " \"" + pattern + "\".");
    }
    if (isCount && !COMPACT_DATE.matcher(text).matches()) {
      throw needsUnit(NumberParser.exact(text));
    }
    return moment(
        usual
            .parse(text)
            .orElseThrow(
                () ->
                    new ValueConversionException(
                        text,
                        "is not a "
                            + (isDate ? "date" : "timestamp")
                            + " in a known spelling. State its "
                            + option
                            + ". If it stands for no value, list it in null-values.")));
  }

  @Override
  public Object literal(char[] chars, int start, int length) {
    long count = 0;
    for (int at = start; at < start + length; at++) {
      if (chars[at] < '0' || chars[at] > '9' || length > NumericConverter.LONG_DIGITS) {
        return super.literal(chars, start, length);
      }
      count = count * 10 + (chars[at] - '0');
    }
    return fromLong(count);
  }

  @Override
  public Object fromLong(long value) {
    EpochUnit unit = options.epochUnit();
    if (isInstant
        && pattern == null
        && unit != null
        && unit != EpochUnit.NANOS
        && !EpochNumbers.isDays(unit)) {
      long micros = LongMath.saturatedMultiply(value, unit.nanos() / 1000);
      if (micros >= 0 && micros / IsoDateTimeParser.MICROS_PER_SECOND <= LAST_SECOND) {
        return micros;
      }
    }
    return super.fromLong(value);
  }

  @Override
  public Object decimal(BigDecimal value) {
    return pattern == null && options.epochUnit() != null
        ? count(value)
        : parse(value.toPlainString());
  }

  @Override
  public Object date(LocalDate value) {
    return isInstant
        ? instant(value.atStartOfDay(options.zone()).toInstant())
        : local(value.atStartOfDay());
  }

  @Override
  public Object instant(Instant value) {
    if (isInstant) {
      return micros(value.getEpochSecond(), value.getNano(), value);
    }
    if (!isDate) {
      throw new ValueConversionException(
          value,
          "has a time zone, which TIMESTAMP_NTZ cannot hold. Declare the column as TIMESTAMP.");
    }
    return local(LocalDateTime.ofInstant(value, options.zone()));
  }

  @Override
  public Object local(LocalDateTime value) {
    if (isInstant) {
      return instant(inZone(value, options.zone()));
    }
    if (!isDate) {
      return micros(value.toEpochSecond(ZoneOffset.UTC), value.getNano(), value);
    }
    if (!value.toLocalTime().equals(LocalTime.MIDNIGHT)) {
      throw new ValueConversionException(
          value, "has a time of day, which DATE cannot hold. Declare the column as TIMESTAMP.");
    }
    long day = value.toLocalDate().toEpochDay();
    if ((int) day != day) {
      throw outOfRange(value);
    }
    return (int) day;
  }

  private @Nullable Object iso(char[] chars, int start, int length) {
    if (!iso.read(chars, start, length)) {
      return null;
    }
    long micros = iso.micros();
    if (isDate) {
      return micros % IsoDateTimeParser.MICROS_PER_DAY == 0
          ? Integer.valueOf((int) (micros / IsoDateTimeParser.MICROS_PER_DAY))
          : null;
    }
    if (!isInstant) {
      return iso.offset() == IsoDateTimeParser.NO_OFFSET ? Long.valueOf(micros) : null;
    }
    int offset = iso.offset() != IsoDateTimeParser.NO_OFFSET ? iso.offset() : fixedOffset;
    if (offset == IsoDateTimeParser.NO_OFFSET) {
      long second = Math.floorDiv(micros, IsoDateTimeParser.MICROS_PER_SECOND);
      List<ZoneOffset> valid =
          rules.getValidOffsets(LocalDateTime.ofEpochSecond(second, 0, ZoneOffset.UTC));
      if (valid.isEmpty()) {
        return null;
      }
      offset = valid.get(0).getTotalSeconds();
    }
    return micros - offset * IsoDateTimeParser.MICROS_PER_SECOND;
  }

  private Object moment(ParsedDateTime moment) {
    ZoneId zone = moment.zone();
    return zone == null || isDate ? local(moment.local()) : instant(inZone(moment.local(), zone));
  }

  private Object count(BigDecimal value) {
    EpochUnit unit = options.epochUnit();
    if (unit == null) {
      throw needsUnit(value);
    }
    LocalDateTime utc =
        EpochNumbers.read(value, unit)
            .orElseThrow(
                () ->
                    new ValueConversionException(
                        value,
                        "is outside the years "
                            + (unit == EpochUnit.SPREADSHEET_DAYS ? "1900" : "1")
                            + " to 9999 with epoch-unit = "
                            + MessageText.kebab(unit)
                            + "."));
    try {
      return isInstant && !EpochNumbers.isDays(unit)
          ? instant(utc.toInstant(ZoneOffset.UTC))
          : local(utc);
    } catch (ValueConversionException e) {
      throw e.about(value);
    }
  }

  private long micros(long seconds, int nano, Object value) {
    if (nano % 1000 != 0 && options.extraDigits() == ParseOptions.ExtraDigits.REJECT) {
      throw new ValueConversionException(
          value,
          "is finer than the microseconds that "
              + type.sql()
              + " holds. Set extra-digits = round to cut it.");
    }
    try {
      return Math.addExact(
          Math.multiplyExact(seconds, IsoDateTimeParser.MICROS_PER_SECOND), nano / 1000);
    } catch (ArithmeticException e) {
      throw outOfRange(value);
    }
  }

  /** Of an hour that the clocks repeat, this takes the first, as Spark does. */
  private static Instant inZone(LocalDateTime local, ZoneId zone) {
    if (zone.getRules().getValidOffsets(local).isEmpty()) {
      throw new ValueConversionException(
          local, "never happened in " + zone + ", where the clocks skipped it. Check time-zone.");
    }
    return local.atZone(zone).toInstant();
  }

  private ValueConversionException needsUnit(BigDecimal value) {
    return new ValueConversionException(
        value, "is a number, and " + type.sql() + " needs its unit. " + EpochNumbers.advice(value));
  }
}
