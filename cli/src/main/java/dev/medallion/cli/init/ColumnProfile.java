package dev.medallion.cli.init;

import dev.medallion.formats.internal.values.ParseOptions;
import dev.medallion.formats.internal.values.ParseOptions.DateOrder;
import dev.medallion.formats.internal.values.ParseOptions.EpochUnit;
import dev.medallion.formats.internal.values.ScalarConverter;
import dev.medallion.formats.internal.values.ValueConversionException;
import dev.medallion.framework.config.Settings;
import java.math.BigDecimal;
import java.time.ZoneOffset;
import java.util.HashMap;
import java.util.HashSet;
import java.util.Locale;
import java.util.Map;
import java.util.Optional;
import java.util.Set;
import java.util.TreeSet;
import java.util.regex.Pattern;
import java.util.stream.Stream;
import org.apache.spark.sql.types.DataType;
import org.apache.spark.sql.types.DataTypes;
import org.apache.spark.sql.types.Decimal;
import org.jspecify.annotations.Nullable;

/** The types that all values of a sample's column fit, as silver's own decoder parses them. */
final class ColumnProfile {
  private static final int MOST_CATEGORIES = 50;
  private static final int MOST_STRAYS = 2;
  private static final int DOUBLE_DIGITS = 17;
  private static final Set<String> PLACEHOLDERS =
      Set.of("NA", "N/A", "n/a", "#N/A", "NULL", "null", "None", "\\N", "-");
  private static final Pattern CODE =
      Pattern.compile("-?0\\d.*|\\d+[eE]\\d+|\\+\\d{7,}|\\+?\\d+( \\d+)+");
  private static final Pattern BOOLEAN = Pattern.compile("(?i)true|false|yes|no");
  private static final Pattern FLOATING =
      Pattern.compile("-?\\d+(\\.\\d+([eE][-+]?\\d{1,3})?|[eE][-+]\\d{1,3})?");

  private static final Pattern TIME = Pattern.compile(":|\\dT\\d|\\d\\s*[apAP]\\.?[mM]\\.?$");
  private static final Pattern NANOSECONDS = Pattern.compile(":\\d\\d[.,]\\d{6}0*[1-9]");
  private static final Pattern ZERO_CENTS = Pattern.compile("[.,]00?$");

  private final String words;
  private final boolean identifier;
  private final TypeCandidate exact;
  private final TypeCandidate anyOrder;
  private final TypeCandidate dayFirst;
  private final TypeCandidate monthFirst;
  private final Set<String> distinct = new HashSet<>();
  private final Set<String> placeholders = new TreeSet<>();
  private final Set<String> notNumbers = new TreeSet<>();
  private long count;
  private long numbers;
  private boolean booleans = true;
  private boolean floating = true;
  private boolean nonFinite;
  private boolean codes;
  private boolean quoted;
  private boolean fractions;
  private boolean times;
  private boolean nanoseconds;
  private boolean currency;
  private int scale;
  private BigDecimal least = new BigDecimal("1e20");
  private BigDecimal largest = BigDecimal.ZERO;

  /** One way to read the column, which lasts until a value does not fit. */
  private static final class TypeCandidate {
    private final ScalarConverter scalar;
    private @Nullable String error;

    TypeCandidate(DataType type, Map<String, String> settings, @Nullable Character decimalMark) {
      ParseOptions spelling = ParseOptions.of(Settings.of(settings), ZoneOffset.UTC);
      scalar =
          ScalarConverter.of(
              type, decimalMark == null ? spelling : spelling.withDecimalHint(decimalMark));
    }

    @Nullable Object read(String text) {
      try {
        return holds() ? scalar.text(text.toCharArray(), 0, text.length()) : null;
      } catch (ValueConversionException e) {
        error = e.getMessage();
        return null;
      }
    }

    boolean holds() {
      return error == null;
    }
  }

  ColumnProfile(String name, @Nullable Character decimalMark) {
    words =
        name.replaceAll("(?<=\\p{Ll})(?=\\p{Lu})|[^\\p{L}\\p{N}]+", " ")
            .strip()
            .toLowerCase(Locale.ROOT);
    identifier = words.matches("(.* )?(id|uuid|guid|key|no|nr|number|ref)");
    exact = new TypeCandidate(DataTypes.createDecimalType(38, 18), Map.of(), decimalMark);
    anyOrder = times(Map.of());
    dayFirst = times(Map.of("date-order", "dmy"));
    monthFirst = times(Map.of("date-order", "mdy"));
  }

  private static TypeCandidate times(Map<String, String> order) {
    Map<String, String> settings = new HashMap<>(order);
    settings.put("extra-digits", "round");
    return new TypeCandidate(DataTypes.TimestampType, settings, null);
  }

  /** Adds a JSON string, whose writer meant digits as text. */
  void addQuoted(String value) {
    quoted |= !value.isBlank() && !PLACEHOLDERS.contains(value);
    add(value);
  }

  void addFraction(BigDecimal value) {
    fractions = true;
    add(value.toString());
  }

  /** Adds JSON's bare {@code NaN} or {@code Infinity}, as Python writes them. */
  void addNonFinite() {
    nonFinite = true;
  }

  void add(String value) {
    String text = value.strip();
    if (PLACEHOLDERS.contains(text)) {
      placeholders.add(text);
    } else if (!text.isEmpty()) {
      count++;
      boolean remembers = identifier || distinct.size() <= MOST_CATEGORIES;
      if (remembers ? !distinct.add(text) : distinct.contains(text)) {
        return;
      }
      booleans = booleans && BOOLEAN.matcher(text).matches();
      anyOrder.read(text);
      dayFirst.read(text);
      monthFirst.read(text);
      times =
          times
              || ((dayFirst.holds() || monthFirst.holds() || anyOrder.holds())
                  && TIME.matcher(text).find());
      nanoseconds = nanoseconds || (times && NANOSECONDS.matcher(text).find());
      addNumber(text);
    }
  }

  /** How many values there were, empty ones aside. */
  long count() {
    return count;
  }

  /** The name as words in lower case. */
  String words() {
    return words;
  }

  boolean isUnique() {
    return distinct.size() == count;
  }

  /** Whether it has a few values that repeat. */
  boolean isCategory() {
    return distinct.size() > 1 && distinct.size() <= MOST_CATEGORIES && !isUnique();
  }

  boolean isIdentifier() {
    return identifier;
  }

  boolean isUpdateTime() {
    return words.matches(".*\\b(updated?|modified|changed|lastmodified|mtime)\\b.*");
  }

  boolean isCreationTime() {
    return words.matches(".*\\b(created?|creation|inserted|logged|recorded)\\b.*");
  }

  boolean isMoney() {
    return currency
        || (!isIdentifier()
            && !words.matches(".*\\b(type|count|items|code|status)\\b.*")
            && words.matches(
                ".*\\b(amount|price|cost|total|subtotal|revenue|fare|fee|tax|tip|salary|balance|surcharge|sales|usd|eur)\\b.*"));
  }

  /** Texts such as {@code N/A}, which may stand for no value. */
  Set<String> placeholders() {
    return placeholders;
  }

  boolean looksTyped() {
    return count > 0
        && (booleans
            || numberType().isPresent()
            || anyOrder.holds()
            || dayFirst.holds()
            || monthFirst.holds());
  }

  Optional<DateOrder> dateOrder() {
    return dayFirst.holds() == monthFirst.holds()
        ? Optional.empty()
        : Optional.of(dayFirst.holds() ? DateOrder.DMY : DateOrder.MDY);
  }

  /** The unit in which every value is a moment between 2001 and 2096, if the name suggests one. */
  Optional<EpochUnit> epochUnit() {
    boolean named =
        words.matches(".*\\b(time|timestamp|datetime|date|ts|at|created|updated|epoch)\\b.*");
    return Stream.of(EpochUnit.SECONDS, EpochUnit.MILLIS, EpochUnit.MICROS)
        .filter(unit -> named && count > 0 && exact.holds() && scale == 0)
        .filter(
            unit ->
                least.doubleValue() * unit.nanos() >= 1e18
                    && largest.doubleValue() * unit.nanos() < 4e18)
        .findFirst();
  }

  String type(InferredParseOptions parseOptions) {
    if (count == 0 || !parseOptions.nullValues().containsAll(placeholders)) {
      return "STRING";
    } else if (nonFinite) {
      return floating && !codes && !quoted && largest.doubleValue() < 0x1p53 ? "DOUBLE" : "STRING";
    } else if (booleans) {
      // "yes" and "no" may be followed by "maybe".
      return quoted && parseOptions.origin().isUnbounded() ? "STRING" : "BOOLEAN";
    } else if (epochUnit().isPresent() && epochUnit().equals(parseOptions.epochUnit())) {
      return "TIMESTAMP";
    } else if (exact.holds() || floating) {
      return numberType()
          .map(
              type ->
                  parseOptions.origin().isUnbounded()
                      ? withRoom(type, parseOptions.origin())
                      : type)
          .orElse("STRING");
    }
    TypeCandidate dates =
        parseOptions
            .dateOrder()
            .map(order -> order == DateOrder.DMY ? dayFirst : monthFirst)
            .orElse(anyOrder);
    boolean fits = dates.holds() && (!nanoseconds || parseOptions.origin().isUnbounded());
    return !fits ? "STRING" : times ? "TIMESTAMP" : "DATE";
  }

  /** Why a column that looks like more is text; empty where there is nothing to say. */
  String remark(InferredParseOptions parseOptions) {
    boolean dates = dayFirst.holds() || monthFirst.holds();
    String error = dates ? anyOrder.error : exact.error;
    if (!type(parseOptions).equals("STRING")) {
      return "";
    } else if (error != null && error.contains("ambiguous")) {
      return "kept as text. " + error + " Then change the type.";
    }
    // Such as a spreadsheet's row of totals, which gold would count as a record.
    return !notNumbers.isEmpty() && notNumbers.size() <= MOST_STRAYS && numbers > notNumbers.size()
        ? "kept as text, since "
            + ValueConversionException.show(notNumbers.iterator().next())
            + " is among its numbers. If that record is bad, change the type, and it goes to quarantine."
        : "";
  }

  private void addNumber(String text) {
    boolean isPlain = FLOATING.matcher(text).matches();
    if (isPlain) {
      numbers++;
    } else if (notNumbers.size() <= MOST_STRAYS) {
      notNumbers.add(text);
    }
    floating =
        floating
            && isPlain
            && new BigDecimal(text).precision() <= DOUBLE_DIGITS
            && Double.isFinite(Double.parseDouble(text));
    codes = codes || ((floating || exact.holds()) && CODE.matcher(text).matches());
    if (exact.read(text) instanceof Decimal decimal) {
      BigDecimal number = decimal.toJavaBigDecimal().stripTrailingZeros();
      scale = Math.max(scale, number.scale());
      least = least.min(number);
      largest = largest.max(number.abs());
      fractions = fractions || number.scale() > 0 || ZERO_CENTS.matcher(text).find();
      currency =
          currency
              || text.chars()
                  .anyMatch(each -> Character.getType(each) == Character.CURRENCY_SYMBOL);
    }
  }

  /**
   * A type for the numbers that are yet to come too. JSON writes 20.0 as 20, so only a name says
   * that a number stays whole.
   */
  private String withRoom(String type, SampleSchema.Origin origin) {
    boolean staysWhole =
        identifier
            || origin == SampleSchema.Origin.CHANGES
            || words.matches(
                "(.* )?(count|items|year|month|index|seq|sequence|offset|code|status|type)|(num|number of) .*");
    if (type.equals("BIGINT") && staysWhole) {
      // An id of this length may be unsigned, and the next one too large.
      return largest.precision() - largest.scale() > DOUBLE_DIGITS ? "STRING" : type;
    }
    boolean measured = fractions && floating && !isMoney() && largest.doubleValue() < 1e12;
    return measured || !exact.holds() ? "DOUBLE" : scale > 7 ? "DECIMAL(38,18)" : "DECIMAL(38,9)";
  }

  /** Always with room for larger values, and for finer ones unless they are money. */
  private Optional<String> numberType() {
    int digits = Math.max(1, largest.precision() - largest.scale());
    boolean isLabel =
        words.matches(
            ".*\\b(zip|zipcode|postal|postcode|phone|telephone|mobile|fax|iban|isbn|ean|ssn|version)\\b.*");
    if (codes || isLabel || !(exact.holds() || floating)) {
      return Optional.empty();
    } else if (floating && (!exact.holds() || scale > 9)) {
      return Optional.of("DOUBLE");
    } else if (!fractions && !isMoney()) {
      return quoted || digits > 18 ? Optional.empty() : Optional.of("BIGINT");
    }
    int places = isMoney() && scale <= 2 ? 2 : Math.max(4, scale + 2);
    int precision =
        digits + places + 4 <= 18 ? 18 : Math.min(38, Math.max(28, digits + places + 4));
    return Optional.of("DECIMAL(" + precision + "," + Math.min(places, precision - digits) + ")");
  }
}
