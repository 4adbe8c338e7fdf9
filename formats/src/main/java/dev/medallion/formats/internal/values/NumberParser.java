package dev.medallion.formats.internal.values;

import static dev.medallion.formats.internal.values.ValueConversionException.unquoted;

import com.google.common.base.CharMatcher;
import java.math.BigDecimal;
import java.util.Objects;
import java.util.regex.Matcher;
import java.util.regex.Pattern;

/** The spellings of numbers: signs, currencies, thousands separators and decimal commas. */
final class NumberParser {
  /** Far past any column's range, and short of what makes arithmetic on it slow. */
  private static final int MAX_DIGITS = 1100;

  private static final String CURRENCY =
      "(?:[A-Z]{0,2}\\p{Sc}|USD|EUR|GBP|CHF|JPY|CAD|AUD|CNY|INR)";
  private static final Pattern NUMBER =
      Pattern.compile(
          "(?<sign>[-+\u2212])?\\h*+(?<before>"
              + CURRENCY
              + ")?\\h*+(?<inner>[-+\u2212])?"
              + "(?<digits>[0-9.,](?:[0-9.,'\u2019\\h]*[0-9.,])?)(?<exponent>[eE][-+]?[0-9]+)?"
              + "(?<trailing>-)?\\h*+(?<after>"
              + CURRENCY
              + ")?");
  private static final Pattern SEPARATOR = Pattern.compile("[^0-9]");

  /** Groups of three, or India's groups of two before the last. */
  private static final Pattern GROUPED =
      Pattern.compile(
          "[1-9][0-9]{0,2}([^0-9])[0-9]{3}(?:\\1[0-9]{3})*+|[1-9][0-9]?(?:,[0-9]{2}){1,9},[0-9]{3}");

  private static final Pattern EITHER_WAY = Pattern.compile("[1-9][0-9]{0,2}[.,][0-9]{3}");
  private static final CharMatcher SPACE = CharMatcher.whitespace();

  private static final CharMatcher FULL_WIDTH = CharMatcher.inRange('！', '～');

  private NumberParser() {}

  /** Unlike {@link String#strip}, this drops the no-break spaces of spreadsheets too. */
  static String strip(String text) {
    return SPACE.trimFrom(text);
  }

  /** The text with ASCII for the full-width digits and signs that East Asian keyboards type. */
  static String halfWidth(String text) {
    return FULL_WIDTH.matchesAnyOf(text)
        ? text.chars()
            .map(next -> FULL_WIDTH.matches((char) next) ? next - '！' + '!' : next)
            .collect(StringBuilder::new, StringBuilder::appendCodePoint, StringBuilder::append)
            .toString()
        : text;
  }

  /** The value of a number in the syntax of programs. */
  static BigDecimal exact(String literal) {
    BigDecimal value;
    try {
      value = literal.length() > MAX_DIGITS ? null : new BigDecimal(literal);
    } catch (NumberFormatException e) {
      value = null;
    }
    if (value == null || Math.abs((long) value.scale()) > MAX_DIGITS) {
      throw new ValueConversionException(unquoted(literal), "is out of the range of any number.");
    }
    return value;
  }

  /** Rewrites a number as people write it in the syntax of programs. */
  static String literal(String text, ParseOptions options) {
    boolean bracketed = text.startsWith("(") && text.endsWith(")");
    Matcher parts = NUMBER.matcher(bracketed ? text.substring(1, text.length() - 1) : text);
    if (text.length() > MAX_DIGITS || !parts.matches()) {
      throw notANumber(text);
    }
    String signs =
        (bracketed ? "-" : "")
            + group(parts, "sign")
            + group(parts, "inner")
            + group(parts, "trailing");
    if (signs.length() > 1) {
      throw notANumber(text);
    }
    String digits = parts.group("digits");
    String exponent = group(parts, "exponent");
    int point = digits.lastIndexOf(decimalMark(text, digits, exponent, options));
    String whole = point < 0 ? digits : digits.substring(0, point);
    String fraction = point < 0 ? "" : digits.substring(point + 1);
    if ((whole.isEmpty() && fraction.isEmpty())
        || SEPARATOR.matcher(fraction).find()
        || (point >= 0 && whole.indexOf(digits.charAt(point)) >= 0)
        || (SEPARATOR.matcher(whole).find() && !GROUPED.matcher(whole).matches())) {
      Character stated = options.decimalSeparator();
      throw stated == null
          ? notANumber(text)
          : new ValueConversionException(
              text, "is not a number with decimal-separator = \"" + stated + "\".");
    }
    return (signs.isEmpty() || signs.equals("+") ? "" : "-")
        + SEPARATOR.matcher(whole).replaceAll("")
        + (fraction.isEmpty() ? "" : "." + fraction)
        + exponent;
  }

  private static char decimalMark(
      String text, String digits, String exponent, ParseOptions options) {
    Character stated = options.decimalSeparator();
    if (stated != null) {
      return stated;
    }
    char last = digits.lastIndexOf(',') > digits.lastIndexOf('.') ? ',' : '.';
    if (exponent.isEmpty() && EITHER_WAY.matcher(digits).matches()) {
      Character seen = options.decimalHint();
      if (seen != null && seen != ParseOptions.EITHER_MARK) {
        return seen;
      }
      // A point is taken as programs write it, except beside a sign that suggests otherwise.
      if (last == ',' || seen != null || text.contains("\u20ac") || text.contains("EUR")) {
        throw new ValueConversionException(
            text,
            "is ambiguous: \""
                + last
                + "\" may mark the thousands or the decimals. Set decimal-separator to \".\" or \",\".");
      }
    }
    boolean repeated = digits.indexOf(last) != digits.lastIndexOf(last);
    return repeated == (last == '.') ? ',' : '.';
  }

  private static String group(Matcher parts, String name) {
    return Objects.requireNonNullElse(parts.group(name), "");
  }

  private static ValueConversionException notANumber(String text) {
    return new ValueConversionException(
        text, "is not a number. If it stands for no value, list it in null-values.");
  }
}
