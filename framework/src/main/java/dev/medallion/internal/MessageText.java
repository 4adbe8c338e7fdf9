package dev.medallion.internal;

import java.util.Collection;
import java.util.Comparator;
import java.util.List;
import java.util.Locale;
import java.util.function.ToIntFunction;
import java.util.stream.Collectors;
import java.util.stream.Stream;
import org.apache.commons.text.similarity.LevenshteinDistance;

/** The wording that messages share. */
public final class MessageText {
  private static final int MOST_LISTED = 12;

  private MessageText() {}

  public static String kebab(Enum<?> constant) {
    return constant.name().toLowerCase(Locale.ROOT).replace('_', '-');
  }

  /** The text with a capital first letter. */
  public static String sentence(String text) {
    return text.isEmpty() ? text : Character.toUpperCase(text.charAt(0)) + text.substring(1);
  }

  /** A count with thousands separators, whatever the machine's locale. */
  public static String count(long number) {
    return String.format(Locale.ROOT, "%,d", number);
  }

  /** A count and its noun, such as "1 row" or "1,000 rows". The plural must end in a plain s. */
  public static String count(long number, String noun) {
    return count(number) + " " + noun + (number == 1 ? "" : "s");
  }

  /** Quotes a word of a suggested command, if a shell would need it. */
  public static String shellQuoted(Object word) {
    String text = word.toString();
    return text.matches("[\\w./-][\\w./:=-]*") ? text : "'" + text.replace("'", "'\\''") + "'";
  }

  public static String notOneOf(String given, Collection<String> known) {
    return "\"" + given + "\" is not known." + suggestion(given, known);
  }

  /** A sentence, with a space before it, that offers the nearest name or else lists them. */
  public static String suggestion(String given, Collection<String> known) {
    return suggestion(given, known, List.of());
  }

  /** The same, with {@code unlisted} names that are offered only when they are near. */
  public static String suggestion(
      String given, Collection<String> known, Collection<String> unlisted) {
    String typed = given.toLowerCase(Locale.ROOT);
    ToIntFunction<String> distance =
        name ->
            LevenshteinDistance.getDefaultInstance().apply(typed, name.toLowerCase(Locale.ROOT));
    return Stream.concat(known.stream(), unlisted.stream().filter(name -> !name.equals(given)))
        .filter(
            name ->
                distance.applyAsInt(name) <= Math.max(2, given.length() / 3)
                    || (typed.length() > 3 && name.startsWith(typed)))
        .min(Comparator.comparingInt(distance))
        .map(name -> " Did you mean \"" + name + "\"?")
        .orElseGet(() -> known.isEmpty() ? "" : " Choose from: " + listed(known) + ".");
  }

  private static String listed(Collection<String> names) {
    String first = names.stream().limit(MOST_LISTED).collect(Collectors.joining(", "));
    return names.size() > MOST_LISTED ? first + " and others" : first;
  }
}
