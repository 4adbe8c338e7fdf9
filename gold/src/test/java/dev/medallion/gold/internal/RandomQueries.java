package dev.medallion.gold.internal;

import java.util.List;
import java.util.Random;

/**
 * Draws queries over {@code silver.a}, {@code b} and {@code c}. Each part has the columns k, g and
 * v.
 */
record RandomQueries(Random random) {
  /** {@code %1$s} and {@code %2$s} stand for other parts. */
  static final List<String> OPERATORS =
      List.of(
          "SELECT k, g, v FROM %1$s WHERE v > 2 OR g IS NULL",
          "SELECT k %% 3 AS k, upper(g) AS g, v + 1 AS v FROM %1$s",
          "SELECT k, g, e AS v FROM %1$s LATERAL VIEW OUTER explode(filter(array(v, k), x -> x > 2)) AS e",
          "SELECT k, g, v FROM %1$s UNION ALL SELECT k, g, v FROM %2$s",
          "SELECT DISTINCT k, g, v %% 2 AS v FROM %1$s",
          "SELECT k, g, v FROM %1$s EXCEPT ALL SELECT k, g, v FROM %2$s",
          "SELECT k, g, 0L AS v FROM %1$s INTERSECT SELECT k, g, 0L FROM %2$s",
          "SELECT l.k, r.g, l.v + r.v AS v FROM %1$s l JOIN %2$s r ON l.k = r.k",
          "SELECT r.k, l.g, r.v FROM %1$s l JOIN %2$s r ON l.g <=> r.g AND l.v > r.v + 4",
          "SELECT l.k, r.g, coalesce(r.v, -1) AS v FROM %1$s l LEFT JOIN %2$s r ON l.k = r.k AND r.v > 3",
          "SELECT l.k, r.g, l.v FROM %1$s l RIGHT JOIN %2$s r ON l.k <=> r.k",
          "SELECT coalesce(l.k, r.k) AS k, l.g, r.v FROM %1$s l FULL JOIN %2$s r ON l.k = r.k AND l.g = r.g",
          "SELECT k, g, v FROM %1$s l WHERE EXISTS (SELECT 1 FROM %2$s r WHERE r.k = l.k AND r.v <> l.v)",
          "SELECT k, g, v FROM %1$s l WHERE NOT EXISTS (SELECT 1 FROM %2$s r WHERE r.k = l.k AND r.g = l.g)",
          "SELECT k, g, v FROM %1$s WHERE v = 0 OR k IN (SELECT v FROM %2$s WHERE g = 'x')",
          "SELECT k, g, v FROM %1$s WHERE k NOT IN (SELECT k FROM %2$s WHERE v > 7)",
          "SELECT k, g, (SELECT count(*) FROM %2$s r WHERE r.k = l.k) AS v FROM %1$s l",
          "SELECT k, g, v FROM %1$s l WHERE v >= (SELECT avg(v) FROM %2$s r WHERE r.g = l.g)",
          "SELECT k, min(g) AS g, sum(v) AS v FROM %1$s GROUP BY k",
          "SELECT count(*) AS k, g, max(v) AS v FROM %1$s GROUP BY g, k %% 2 HAVING sum(v) > 6",
          "SELECT count(DISTINCT k) AS k, g, count(DISTINCT v) AS v FROM %1$s GROUP BY g",
          "SELECT k, g, count(v) AS v FROM %1$s GROUP BY ROLLUP (g, k)",
          "SELECT k, g, v FROM (SELECT *, row_number() OVER (PARTITION BY g ORDER BY v DESC, k) AS n FROM %1$s) WHERE n <= 2",
          "SELECT k, g, sum(v) OVER (PARTITION BY k ORDER BY g) + rank() OVER (PARTITION BY g ORDER BY v) AS v FROM %1$s",
          "WITH t AS (SELECT k, g, v FROM %1$s) SELECT l.k, r.g, l.v FROM t l JOIN t r ON l.v = r.k");

  static final List<String> TOPS =
      List.of(
          "SELECT * FROM %1$s",
          "SELECT g, count(*) AS n, count(v) AS some, sum(v) AS total, avg(v) AS mean, avg(CAST(v AS DECIMAL(9,2))) AS exact FROM %1$s GROUP BY g",
          "SELECT min(v) AS least, max(g) AS last, sum(v / 4) AS quarters FROM %1$s GROUP BY k %% 4",
          "SELECT g, percentile(v, 0.5) AS median, sort_array(collect_list(k)) AS ks FROM %1$s GROUP BY g",
          "SELECT count(*) AS n, sum(v) FILTER (WHERE g = 'x') AS total FROM %1$s WHERE v > 8",
          "SELECT k, map('g', g) AS m FROM %1$s");

  String query() {
    return pick(TOPS).formatted(part(2));
  }

  private String part(int depth) {
    return depth == 0 || random.nextInt(6) == 0
        ? pick(List.of("silver.a", "silver.b", "silver.c"))
        : "(" + pick(OPERATORS).formatted(part(depth - 1), part(depth - 1)) + ")";
  }

  private String pick(List<String> choices) {
    return choices.get(random.nextInt(choices.size()));
  }
}
