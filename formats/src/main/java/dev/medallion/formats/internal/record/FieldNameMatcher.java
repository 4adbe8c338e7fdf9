package dev.medallion.formats.internal.record;

import java.text.Normalizer;
import java.util.ArrayList;
import java.util.HashMap;
import java.util.HashSet;
import java.util.List;
import java.util.Locale;
import java.util.Map;
import java.util.Objects;
import java.util.Set;
import java.util.function.UnaryOperator;
import org.apache.spark.sql.types.StructType;

/** Finds the column that a field's name means. */
public final class FieldNameMatcher {
  /** The ordinal of a field that no column takes. */
  public static final int UNKNOWN = -1;

  /** The ordinal of a field whose column another field names just as well. */
  public static final int DUPLICATE = -2;

  /** From the most to the least exact. */
  private static final List<UnaryOperator<String>> FOLDS =
      List.of(
          name -> name,
          name -> name.toLowerCase(Locale.ROOT),
          name -> lettersAndDigits(name, Normalizer.Form.NFC),
          name -> lettersAndDigits(name, Normalizer.Form.NFD));

  /**
   * A column and how loosely a name means it.
   *
   * @param distance 0 for its very name, 1 apart from letter case, 2 apart from spaces and signs, 3
   *     apart from accents
   */
  public record Match(int ordinal, int distance) {}

  private final List<Map<String, Integer>> ordinals = new ArrayList<>();

  public FieldNameMatcher(StructType schema) {
    String[] names = schema.fieldNames();
    for (UnaryOperator<String> fold : FOLDS) {
      Map<String, Integer> byName = new HashMap<>();
      for (int ordinal = 0; ordinal < names.length; ordinal++) {
        byName.merge(fold.apply(names[ordinal]), ordinal, (one, other) -> UNKNOWN);
      }
      ordinals.add(byName);
    }
  }

  public Match match(String name) {
    for (int distance = 0; distance < FOLDS.size(); distance++) {
      String folded = FOLDS.get(distance).apply(name);
      Integer ordinal = ordinals.get(distance).get(folded);
      if (ordinal != null && (distance == 0 || !folded.isEmpty())) {
        return new Match(ordinal, distance);
      }
    }
    // A CSV source stores a column named _metadata so, since Spark's file scans have their own.
    return name.equalsIgnoreCase("_metadata_2")
        ? new Match(match("_metadata").ordinal(), FOLDS.size())
        : new Match(UNKNOWN, 0);
  }

  /** The column of each of a record's fields. The closest name takes a column. */
  public int[] assign(List<String> fields) {
    List<Match> matches = fields.stream().map(this::match).toList();
    Map<Integer, Integer> closest = new HashMap<>();
    matches.forEach(match -> closest.merge(match.ordinal(), match.distance(), Math::min));
    Set<Integer> taken = new HashSet<>();
    int[] assigned = new int[matches.size()];
    for (int index = 0; index < assigned.length; index++) {
      Match match = matches.get(index);
      if (match.ordinal() == UNKNOWN
          || !Objects.equals(closest.get(match.ordinal()), match.distance())) {
        assigned[index] = UNKNOWN;
      } else {
        assigned[index] = taken.add(match.ordinal()) ? match.ordinal() : DUPLICATE;
      }
    }
    return assigned;
  }

  /** Why a {@link #DUPLICATE} rejects its record. */
  public static String duplicateMessage() {
    return "the field is given twice, by this name or one like it.";
  }

  /** Decomposed, an accent is no letter. */
  private static String lettersAndDigits(String name, Normalizer.Form form) {
    return Normalizer.normalize(name, form)
        .toLowerCase(Locale.ROOT)
        .codePoints()
        .filter(Character::isLetterOrDigit)
        .collect(StringBuilder::new, StringBuilder::appendCodePoint, StringBuilder::append)
        .toString();
  }
}
