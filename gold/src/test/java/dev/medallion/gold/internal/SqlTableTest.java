package dev.medallion.gold.internal;

import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import dev.medallion.framework.internal.Remedy;
import dev.medallion.framework.internal.audit.AuditPeriod;
import dev.medallion.framework.internal.delta.ManagedTable;
import dev.medallion.framework.internal.metrics.CountNames;
import dev.medallion.testkit.SharedResources;
import dev.medallion.testkit.Tables;
import dev.medallion.testkit.TestSpark;
import dev.medallion.testkit.internal.TestsRemedy;
import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.time.Clock;
import java.time.Instant;
import java.time.ZoneOffset;
import java.util.List;
import java.util.Set;
import java.util.stream.Stream;
import org.junit.jupiter.api.BeforeEach;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.extension.ExtendWith;
import org.junit.jupiter.api.io.TempDir;

@ExtendWith(SharedResources.class)
class SqlTableTest {
  private TestSpark spark;
  private QueryRig rig;

  @BeforeEach
  void start(TestSpark spark, @TempDir Path folder) {
    this.spark = spark;
    rig = new QueryRig(spark.context(folder));
  }

  @Test
  void queryOnTheDateIsRefreshedWhenTheDayTurnsAndAuditedAsOfItsCommit() {
    rig.append("silver.s", spark.rows("day DATE", "'2024-03-01'", "'2024-03-02'", "'2024-03-03'"));
    SqlTable table =
        rig.define(
            "gold.recent",
            "SELECT day FROM silver.s WHERE day BETWEEN current_date - 1 AND current_date()");
    rig.run(table, at("2024-03-02T23:59:00Z"));

    assertThat(rig.run(table, at("2024-03-02T23:59:59Z")).batches()).isZero();
    assertThat(rig.run(table, at("2024-03-03T00:00:01Z")).count(CountNames.WRITTEN)).isEqualTo(2);
    assertThat(Tables.lines(rig.rows("gold.recent"))).containsExactly("2024-03-02", "2024-03-03");
    assertThat(table.audit(rig.context, AuditPeriod.ALL).faults()).isEmpty();
  }

  @Test
  void twoPathsFromOneTableNeverMixItsVersions() {
    rig.append("silver.s", spark.rows("n INT", "1"));
    SqlTable sums = rig.define("gold.sums", "SELECT sum(n) AS total FROM silver.s");
    SqlTable check =
        rig.define(
            "gold.check", "SELECT total, (SELECT sum(n) FROM silver.s) AS direct FROM gold.sums");
    rig.run(sums);
    rig.append("silver.s", spark.rows("n INT", "10"));

    rig.run(check);
    assertThat(Tables.lines(rig.rows("gold.check"))).containsExactly("1|1");
    rig.run(sums);
    rig.append("silver.s", spark.rows("n INT", "100"));
    rig.run(check);
    assertThat(Tables.lines(rig.rows("gold.check"))).containsExactly("11|11");
    assertThat(check.alignedWith()).containsExactly("gold.sums");
  }

  @Test
  @TestsRemedy(Remedy.KEY_NOT_UNIQUE)
  void keyThatIsNotUniqueStopsTheJobUntilTheRowsAreCorrected() {
    String columns = "id INT, name STRING, " + QueryRig.ID + " INT";
    rig.change("silver.s", spark.rows(columns, "1, 'a', 1", "2, 'b', 2"));
    SqlTable table =
        rig.define("gold.names", "SELECT id, name FROM silver.s", "key", List.of("ID"));
    rig.run(table);
    rig.change("silver.s", spark.rows(columns, "2, 'renamed', 2", "1, 'again', 3"));

    assertThatThrownBy(() -> rig.run(table))
        .hasMessageContainingAll(
            "key ID is not unique", "{\"id\":1,\"name\":\"a\"}", "{\"id\":1,\"name\":\"again\"}")
        .hasMessageNotContaining("renamed");
    rig.change("silver.s", spark.rows(columns, "3, 'again', 3"));
    rig.run(table);

    assertThat(Tables.lines(rig.rows("gold.names"))).containsExactly("1|a", "2|renamed", "3|again");
    assertThat(table.audit(rig.context, AuditPeriod.ALL).faults()).isEmpty();
  }

  @Test
  void valuesThatDependOnOrderAreTakenBackAsTheyWereStored() {
    String columns = "k INT, x DOUBLE, " + QueryRig.ID + " INT";
    rig.change("silver.s", spark.rows(columns, "1, 1e20, 1", "1, 0.1, 2", "2, 0.3, 3"));
    List<SqlTable> tables =
        List.of(
            rig.define("gold.merged", "SELECT k, sum(x) AS total FROM silver.s GROUP BY k"),
            rig.define(
                "gold.nested",
                "SELECT total, xs FROM (SELECT k, sum(x) AS total, collect_list(x) AS xs FROM silver.s GROUP BY k) UNION ALL SELECT 0, array()",
                "refresh",
                "incremental"));
    tables.forEach(rig::run);
    rig.change("silver.s", spark.rows(columns, "1, 0.0625, 1", "2, 0.2, 4"));

    tables.forEach(
        table -> assertThat(rig.run(table).count(CountNames.INCREMENTAL_REFRESH)).isOne());
    assertThat(Tables.lines(rig.rows("gold.merged"))).containsExactly("1|0.1625", "2|0.5");
    assertThat(Tables.lines(rig.rows("gold.nested")))
        .containsExactly("0.0|[]", "0.1625|[0.0625, 0.1]", "0.5|[0.2, 0.3]");
  }

  /** The old file is deleted, so a refresh that read it would have to fail. */
  @Test
  void filesThatAChangeCannotTouchAreNotRead() throws IOException {
    String columns = "id STRING, at TIMESTAMP, n INT";
    rig.treatingInputsAsLarge()
        .append("silver.s", spark.rows(columns, "'a1', '2024-01-01 10:00:00', 1").coalesce(1));
    Set<String> old = ManagedTable.named(rig.context, "silver.s").view().names();
    rig.append("silver.s", spark.rows(columns, "'b1', '2024-06-01 10:00:00', 2"));
    List<SqlTable> tables =
        Stream.of(
                "SELECT to_date(at) AS day, count(DISTINCT n) AS n FROM silver.s GROUP BY 1",
                "SELECT window.start, median(n) AS n FROM silver.s GROUP BY window(at, '2 hours', '1 hour')",
                "SELECT date_trunc('month', l.at) AS month, median(r.n) AS n FROM silver.s l JOIN silver.s r USING (id) GROUP BY 1")
            .map(sql -> rig.define("gold.t" + sql.length(), sql, "refresh", "incremental"))
            .toList();
    tables.forEach(rig::run);
    for (String file : old) {
      Files.delete(Path.of(rig.config().location("silver.s"), file));
    }
    rig.append("silver.s", spark.rows(columns, "'b2', '2024-06-01 10:30:00', 4"));

    tables.forEach(rig::run);
    assertThat(tables.stream().map(table -> Tables.lines(rig.rows(table.name()), "n")))
        .containsExactly(
            List.of("1", "2"), List.of("1.0", "1.0", "3.0", "3.0"), List.of("1.0", "3.0"));
  }

  @Test
  void oldVersionThatWasVacuumedMeansAFullRefreshOfOnlyTheRowsThatDiffer() throws IOException {
    String columns = "n INT, " + QueryRig.ID + " INT";
    rig.change("silver.s", spark.rows(columns, "1, 1", "1, 2", "2, 3"));
    SqlTable table = rig.define("gold.copy", "SELECT n FROM silver.s");
    rig.run(table);
    rig.change("silver.s", spark.rows(columns, "5, 1"));
    try (Stream<Path> files = Files.walk(Path.of(rig.config().location("silver.s")))) {
      for (Path file :
          files.filter(each -> each.toString().matches(".*_change_data/.+parquet")).toList()) {
        Files.delete(file);
      }
    }

    assertThat(rig.run(table).counts())
        .containsEntry(CountNames.FULL_REFRESH, 1L)
        .containsEntry(CountNames.WRITTEN, 2L);
    assertThat(Tables.lines(rig.rows("gold.copy"))).containsExactly("1", "2", "5");
  }

  @Test
  void nullThatAGeneratorGivesIsFoundInAnyFile() {
    String columns = "id INT, first BIGINT, more BIGINT";
    rig.treatingInputsAsLarge().append("silver.s", spark.rows(columns, "1, 100, NULL"));
    SqlTable table =
        rig.define(
            "gold.t",
            "SELECT x, count(DISTINCT id) AS n FROM silver.s LATERAL VIEW OUTER explode(sequence(first, first + more % 3)) AS x GROUP BY x",
            "refresh",
            "incremental");
    rig.run(table);
    rig.append("silver.s", spark.rows(columns, "2, 5, NULL", "3, 7, 0"));
    rig.run(table);

    assertThat(Tables.lines(rig.rows("gold.t"))).containsExactly("7|1", "null|2");
  }

  @Test
  void changeInTheMeaningOfTheSameWordsMeansAFullRefresh() {
    rig.append("silver.s", spark.rows("k INT", "1"));
    String sql =
        "SELECT to_csv(struct(*)) AS line, to_json(struct(k AS %s)) AS json FROM silver.s WHERE k > 0";
    rig.run(rig.define("gold.t", sql.formatted("Id")));
    rig.append("silver.s", spark.rows("k INT, c INT", "2, 3"));
    rig.run(rig.define("gold.t", sql.formatted("Id")));
    assertThat(Tables.lines(rig.rows("gold.t"), "line")).containsExactly("1,", "2,3");

    rig.run(rig.define("gold.t", sql.formatted("id")));
    assertThat(Tables.lines(rig.rows("gold.t"), "json"))
        .containsExactly("{\"id\":1}", "{\"id\":2}");
  }

  @Test
  void wordsForThePresentTimeAreRefused() {
    for (String value :
        List.of(
            "to_date('yesterday')",
            "to_timestamp('now')",
            "DATE 'today'",
            "CAST('now' AS TIMESTAMP)",
            "unix_timestamp()")) {
      assertThatThrownBy(
              () -> {
                QueryRig other = new QueryRig(rig.context);
                other.run(other.define("gold.t", "SELECT " + value + " AS t"));
              })
          .as(value)
          .hasMessageContaining("depends on the present time");
    }
  }

  @Test
  void partitionValueThatWouldBecomeNullStopsTheJob() {
    rig.append("silver.s", spark.rows("g STRING, n INT", "'__HIVE_DEFAULT_PARTITION__', 1"));

    assertThatThrownBy(
            () ->
                rig.run(
                    rig.define(
                        "gold.t", "SELECT g, n FROM silver.s", "partition-by", List.of("g"))))
        .hasMessageContaining("would turn into null, in the partition column g");
  }

  private static Clock at(String time) {
    return Clock.fixed(Instant.parse(time), ZoneOffset.UTC);
  }
}
