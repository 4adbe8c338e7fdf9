package dev.medallion.gold.internal.versions;

import java.util.ArrayDeque;
import java.util.Deque;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.Set;
import java.util.TreeSet;
import java.util.function.Function;
import java.util.stream.Collectors;

/**
 * A query's inputs, and the tables that they come from.
 *
 * @param sources the inputs of each of those tables
 */
public record InputGraph(List<String> inputs, Map<String, List<String>> sources) {
  public static InputGraph of(List<String> inputs, Function<String, List<String>> sourcesOf) {
    Map<String, List<String>> sources = new HashMap<>();
    // One input cannot disagree with itself.
    Deque<String> open = new ArrayDeque<>(inputs.size() > 1 ? inputs : List.of());
    while (!open.isEmpty()) {
      String table = open.pop();
      if (!sources.containsKey(table)) {
        sources.put(table, sourcesOf.apply(table));
        open.addAll(sourcesOf.apply(table));
      }
    }
    return new InputGraph(inputs, sources);
  }

  List<String> sourcesOf(String table) {
    return sources.getOrDefault(table, List.of());
  }

  /** The table and all that it comes from. */
  Set<String> upstream(String table) {
    Set<String> all = new TreeSet<>(Set.of(table));
    sourcesOf(table).forEach(source -> all.addAll(upstream(source)));
    return all;
  }

  /** The tables that reach the query through more than one input. */
  Set<String> shared() {
    List<Set<String>> reached = inputs.stream().map(this::upstream).toList();
    return sources.keySet().stream()
        .filter(table -> reached.stream().filter(each -> each.contains(table)).count() > 1)
        .collect(Collectors.toSet());
  }

  /** The tables on the paths from those, which must have read them equally far. */
  public List<String> aligned() {
    Set<String> shared = shared();
    return sources.keySet().stream()
        .filter(
            table ->
                upstream(table).stream()
                    .anyMatch(above -> !above.equals(table) && shared.contains(above)))
        .sorted()
        .toList();
  }
}
