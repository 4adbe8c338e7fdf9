package dev.medallion.formats.internal.values;

import dev.medallion.formats.internal.record.RecordLimits;
import dev.medallion.framework.config.Option;
import dev.medallion.framework.config.Settings;
import dev.medallion.framework.internal.MetadataColumns;
import dev.medallion.framework.internal.Remedy;
import dev.medallion.internal.Schemas;
import java.io.Serializable;
import java.time.ZoneId;
import java.util.List;
import java.util.Set;
import org.apache.spark.sql.Column;
import org.apache.spark.sql.functions;
import org.apache.spark.sql.types.DataTypes;
import org.apache.spark.sql.types.StructType;
import org.jspecify.annotations.Nullable;

/**
 * How a source's values are parsed.
 *
 * @param decimalSeparator as the user stated it
 * @param decimalHint as seen in a file, which settles only what could be read both ways
 */
public record ParseOptions(
    ZoneId zone,
    @Nullable EpochUnit epochUnit,
    @Nullable DateOrder dateOrder,
    @Nullable String dateFormat,
    @Nullable String timestampFormat,
    @Nullable Character decimalSeparator,
    @Nullable Character decimalHint,
    Set<String> nullValues,
    ExtraDigits extraDigits,
    Infinity infinity,
    RecordLimits limits)
    implements Serializable {

  /** The unit of a time that arrives as a number. All count from 1970 but a spreadsheet's days. */
  public enum EpochUnit {
    DAYS(86_400_000_000_000L),
    SPREADSHEET_DAYS(86_400_000_000_000L),
    SECONDS(1_000_000_000),
    MILLIS(1_000_000),
    MICROS(1_000),
    NANOS(1);

    private final long nanos;

    EpochUnit(long nanos) {
      this.nanos = nanos;
    }

    public long nanos() {
      return nanos;
    }
  }

  /** The order of day, month and year in a date of numbers alone. */
  public enum DateOrder {
    DMY,
    MDY,
    YMD
  }

  /** What becomes of digits that a column has no room for. */
  public enum ExtraDigits {
    REJECT,
    ROUND
  }

  /** What becomes of PostgreSQL's infinite dates and timestamps. */
  public enum Infinity {
    REJECT,
    TO_NULL,
    CLAMP
  }

  private static final Option<EpochUnit> EPOCH_UNIT =
      Option.choice("epoch-unit", EpochUnit.class)
          .describedAs(
              "What timestamps and dates count since 1970, where they arrive as numbers. `spreadsheet-days` reads the serial dates of Excel and its like.");
  private static final Option<DateOrder> DATE_ORDER =
      Option.choice("date-order", DateOrder.class)
          .describedAs("The order of day, month and year in dates such as 03/04/2020.");
  private static final Option<String> DATE_FORMAT =
      Option.text("date-format")
          .as("pattern", DatePattern::checked)
          .describedAs("A `java.time` pattern for dates, in place of the usual spellings.");
  private static final Option<String> TIMESTAMP_FORMAT =
      Option.text("timestamp-format")
          .as("pattern", DatePattern::checked)
          .describedAs("A `java.time` pattern for timestamps, in place of the usual spellings.");
  private static final Option<Character> DECIMAL_SEPARATOR =
      Option.text("decimal-separator")
          .as("\".\" or \",\"", ParseOptions::separator)
          .describedAs("The decimal mark in numbers that arrive as text.");
  private static final Option<List<String>> NULL_VALUES =
      Option.texts("null-values")
          .orElse(List.of())
          .describedAs("Texts that stand for null in any column, such as `N/A`.");
  private static final Option<ExtraDigits> EXTRA_DIGITS =
      Option.choice("extra-digits", ExtraDigits.class)
          .orElse(ExtraDigits.REJECT)
          .describedAs(
              "`round` rounds decimals half up to their scale, and cuts timestamps to microseconds.");

  private static final Option<Infinity> INFINITY =
      Option.choice("infinity", Infinity.class)
          .orElse(Infinity.REJECT)
          .describedAs(
              "What becomes of an infinite date or timestamp; `clamp` gives 9999-12-31 or 0001-01-01.");

  public static final List<Option<?>> OPTIONS =
      List.of(
          EPOCH_UNIT,
          DATE_ORDER,
          DATE_FORMAT,
          TIMESTAMP_FORMAT,
          DECIMAL_SEPARATOR,
          NULL_VALUES,
          EXTRA_DIGITS,
          INFINITY);

  public static ParseOptions of(Settings settings, ZoneId zone) {
    return new ParseOptions(
        zone,
        settings.find(EPOCH_UNIT).orElse(null),
        settings.find(DATE_ORDER).orElse(null),
        settings.find(DATE_FORMAT).orElse(null),
        settings.find(TIMESTAMP_FORMAT).orElse(null),
        settings.find(DECIMAL_SEPARATOR).orElse(null),
        null,
        Set.copyOf(settings.get(NULL_VALUES)),
        settings.get(EXTRA_DIGITS),
        settings.get(INFINITY),
        RecordLimits.of(settings));
  }

  /** The hint of a file that may have either mark, so that {@code 1.234} is ambiguous too. */
  public static final char EITHER_MARK = '?';

  public ParseOptions withDecimalHint(char mark) {
    return new ParseOptions(
        zone,
        epochUnit,
        dateOrder,
        dateFormat,
        timestampFormat,
        decimalSeparator,
        mark,
        nullValues,
        extraDigits,
        infinity,
        limits);
  }

  /** Whether the text stands for null in a column that is not of text. */
  public boolean meansNull(String text) {
    return NumberParser.strip(text).isEmpty() || isNullValue(text);
  }

  boolean isNullValue(String text) {
    return !nullValues.isEmpty()
        && (nullValues.contains(text) || nullValues.contains(text.strip()));
  }

  /** The stated separator, or else the one that was seen. */
  @Nullable Character decimalMark() {
    return decimalSeparator != null ? decimalSeparator : decimalHint;
  }

  private static Character separator(String text) {
    return switch (text) {
      case ".", "point", "dot" -> '.';
      case ",", "comma" -> ',';
      default ->
          throw new IllegalArgumentException("expected \".\" or \",\", found \"" + text + "\".");
    };
  }

  /** Why a row with {@link MetadataColumns#RAW_NANOS} is rejected; null where it is not. */
  public static Column lostNanoseconds(StructType input, Settings settings) {
    return Schemas.has(input, MetadataColumns.RAW_NANOS)
            && settings.get(EXTRA_DIGITS) == ExtraDigits.REJECT
        ? functions.concat(
            functions.lit("a timestamp has digits past the microsecond: "),
            functions.col(MetadataColumns.RAW_NANOS),
            functions.lit(Remedy.NANOSECONDS_CUT.explain(" in nanoseconds.")))
        : functions.lit(null).cast(DataTypes.StringType);
  }
}
