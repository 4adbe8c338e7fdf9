package dev.medallion.formats.internal.text;

import com.google.common.base.CharMatcher;
import java.text.Normalizer;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.Collection;
import java.util.HashSet;
import java.util.List;
import java.util.Locale;
import java.util.Map;
import java.util.Set;
import java.util.TreeSet;
import java.util.function.UnaryOperator;
import java.util.stream.Collectors;
import java.util.stream.IntStream;

/** Matches the names in a header with those of a schema. */
public final class ColumnNames {
  private static final CharMatcher SPACE =
      CharMatcher.whitespace().or(CharMatcher.anyOf("\ufeff\u200b"));

  private ColumnNames() {}

  /**
   * Where each wanted name stands in the header, or -1. Names match ignoring letter case, or else,
   * if that leaves no choice, ignoring spaces, signs and accents too: {@code Trip ID} is {@code
   * trip_id}.
   */
  public static int[] match(List<String> wanted, List<String> header) {
    int[] places = new int[wanted.size()];
    Arrays.fill(places, -1);
    Set<Integer> taken = new HashSet<>();
    for (UnaryOperator<String> form :
        List.<UnaryOperator<String>>of(
            name -> name.toLowerCase(Locale.ROOT), ColumnNames::essence)) {
      Map<String, List<Integer>> free =
          IntStream.range(0, header.size())
              .boxed()
              .filter(place -> !taken.contains(place))
              .collect(Collectors.groupingBy(place -> form.apply(header.get(place))));
      for (int index = 0; index < places.length; index++) {
        String name = form.apply(wanted.get(index));
        List<Integer> found = free.getOrDefault(name, List.of());
        if (places[index] < 0 && !name.isEmpty() && found.size() == 1 && taken.add(found.get(0))) {
          places[index] = found.get(0);
        }
      }
    }
    return places;
  }

  /** The names with a number after each that repeats an earlier or a reserved one. */
  public static List<String> distinct(List<String> names, Collection<String> reserved) {
    Set<String> seen = new TreeSet<>(String.CASE_INSENSITIVE_ORDER);
    seen.addAll(reserved);
    List<String> result = new ArrayList<>();
    for (String name : names) {
      String base = name.isEmpty() ? "column_" + (result.size() + 1) : name;
      String unique = base;
      for (int number = 2; !seen.add(unique); number++) {
        unique = base + "_" + number;
      }
      result.add(unique);
    }
    return List.copyOf(result);
  }

  static String trimmed(String name) {
    return SPACE.trimFrom(name);
  }

  private static String essence(String name) {
    return Normalizer.normalize(name, Normalizer.Form.NFD)
        .toLowerCase(Locale.ROOT)
        .replaceAll("[^\\p{L}\\p{N}]", "");
  }
}
