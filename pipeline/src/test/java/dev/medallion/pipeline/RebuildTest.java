package dev.medallion.pipeline;

import static java.nio.charset.StandardCharsets.UTF_8;
import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import com.google.common.collect.MapDifference;
import com.google.common.collect.Maps;
import com.google.common.util.concurrent.Uninterruptibles;
import dev.medallion.fixtures.TestKafka;
import dev.medallion.fixtures.TestPostgres;
import dev.medallion.framework.JobStatus;
import dev.medallion.framework.RunContext;
import dev.medallion.framework.internal.Remedy;
import dev.medallion.framework.internal.audit.AuditPeriod;
import dev.medallion.framework.internal.delta.ManagedTable;
import dev.medallion.internal.Schemas;
import dev.medallion.pipeline.internal.operations.Preview;
import dev.medallion.pipeline.internal.operations.PreviewReport;
import dev.medallion.pipeline.internal.operations.Rebuild;
import dev.medallion.pipeline.internal.operations.RowComparison;
import dev.medallion.pipeline.internal.run.RebuildStaging;
import dev.medallion.testkit.SharedResources;
import dev.medallion.testkit.Tables;
import dev.medallion.testkit.TestSpark;
import dev.medallion.testkit.internal.TestsRemedy;
import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.time.Duration;
import java.time.Instant;
import java.util.List;
import java.util.Map;
import java.util.Optional;
import java.util.Set;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.ConcurrentHashMap;
import java.util.concurrent.atomic.AtomicBoolean;
import java.util.function.Supplier;
import java.util.stream.Stream;
import org.apache.commons.io.FileUtils;
import org.apache.spark.sql.Dataset;
import org.apache.spark.sql.Row;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.condition.EnabledIfSystemProperty;
import org.junit.jupiter.api.extension.ExtendWith;
import org.junit.jupiter.api.io.TempDir;

/** Tables are rebuilt in place, under their readers' eyes. */
@ExtendWith(SharedResources.class)
class RebuildTest {
  private static final String SALES =
      """
      bronze.b.source { type = file, path = in, format = csv }
      silver.s { from = bronze.b, schema = "id INT, shop STRING, n INT", dedupe.key = id, rules.small { type = range, columns = n, max = %s } }
      gold.g { from = silver.s, group-by = shop, %s }
      """;
  private static final List<String> OLD = List.of("a|3", "b|5", "c|7", "d|1");
  private static final List<String> NEW = List.of("a|3|2", "b|5|1", "d|1|1", "e|2|1");

  private final Object tampering = new Object();

  @Test
  @TestsRemedy({Remedy.REBUILD_UNFINISHED, Remedy.REBUILD_INTERRUPTED})
  void readersSeeTheOldResultOrTheNewWhereverTheRebuildDies(
      TestSpark spark, TestPostgres postgres, @TempDir Path folder) throws Exception {
    String copy = postgres.newName();
    String publish = "gold.g.publish.db = " + TestPipeline.database("postgres", postgres, copy);
    String before = SALES.formatted("9, min = 0", "aggregates = \"sum(n) AS total\"") + publish;
    String after =
        SALES.formatted(
                6,
                "aggregates = [\"string(sum(abs(n))) AS total\", \"count(*) AS sales\"], partition-by = shop")
            + publish;
    TestPipeline rig = TestPipeline.of(spark, folder, before);
    rig.write("in/1.csv", "id,shop,n\n1,a,1\n2,a,2\n3,b,5\n4,c,7\n5,d,1\n6,e,-2\n1,a,1\n");
    rig.run();
    RunContext context = rig.graph().context();
    ManagedTable gold = ManagedTable.named(context, "gold.g");
    Optional<String> id = gold.id();
    long version = gold.version();

    Set<List<String>> seen = ConcurrentHashMap.newKeySet();
    AtomicBoolean done = new AtomicBoolean();

    CompletableFuture<Void> reader =
        CompletableFuture.runAsync(
            () -> poll(rig, () -> postgres.lines("SELECT * FROM " + copy), seen, done),
            work -> new Thread(work).start());
    try {
      // A file in the way stops the swap after its last commit. Taking commits back gives each
      // earlier state.
      rig.edit(after).write("data/checkpoints/set-aside", "");
      for (int undone = 0; undone <= 3; undone++) {
        assertThatThrownBy(new Rebuild(rig.graph(), "silver.s")::run)
            .hasMessageContaining("set-aside");
        synchronized (tampering) {
          List.of("gold/g", "silver/s", "quarantine/s")
              .subList(0, undone)
              .forEach(rig::takeBackLastCommit);
          assertThat(gold(rig)).isEqualTo(undone == 0 ? NEW : OLD);
        }
      }
      assertThatThrownBy(() -> Rebuild.abort(context))
          .hasMessageContainingAll(
              "can only be finished", "`medallion rebuild FILE silver.s` again");
      rig.delete("checkpoints/set-aside");

      // Killed before the swap, it is no obstacle to the old file, and can be given up.
      Path state = rig.path("_rebuild/rebuild.json");
      Files.writeString(state, Files.readString(state).replace(": true", ": false"));
      FileUtils.copyDirectory(rig.path("_rebuild").toFile(), folder.resolve("staged").toFile());
      assertThat(new RebuildStaging(context).read().orElseThrow().explain()).contains("--abort`");
      assertThat(Rebuild.abort(context)).containsExactly("silver.s");
      assertThat(rig.path("_rebuild")).doesNotExist();
      Files.move(folder.resolve("staged"), rig.path("_rebuild"));
      rig.edit(before).run();
      assertThat(seen).containsOnly(OLD, NEW);
      assertThat(postgres.lines("SELECT * FROM " + copy)).isEqualTo(OLD);

      // It goes on from what was staged, and dies in the database's transaction.
      postgres.execute("ALTER TABLE %s ADD CONSTRAINT refuses CHECK (shop <> 'e')".formatted(copy));
      Rebuild resumed = new Rebuild(rig.edit(after).graph(), "silver.s");
      assertThatThrownBy(resumed::run).hasMessageContaining("refuses");
      assertThat(resumed.runner().statuses().get(0).count("read")).isZero();
      assertThat(postgres.lines("SELECT * FROM " + copy)).isEqualTo(OLD);
      postgres.execute("ALTER TABLE %s DROP CONSTRAINT refuses".formatted(copy));
      rig.runOnly("gold.g.publish.db");
    } finally {
      done.set(true);
      reader.get();
    }
    assertThat(seen).containsOnly(OLD, NEW);
    assertThat(postgres.lines("SELECT * FROM " + copy)).isEqualTo(NEW);
    assertThat(gold.id()).isEqualTo(id);
    assertThat(rig.lines("SELECT shop, total FROM gold.g VERSION AS OF " + version)).isEqualTo(OLD);
    assertThat(rig.path("gold/g/shop=e")).exists();

    rig.write("in/2.csv", "id,shop,n\n6,e,1\n7,e,4\n");
    rig.run();
    assertThat(postgres.lines("SELECT * FROM " + copy))
        .containsExactly("a|3|2", "b|5|1", "d|1|1", "e|6|2");
    assertThat(rig.faults()).isEmpty();
  }

  @Test
  void previewCountsWhatTheRebuildThenDoesAndSinksGetTheDifference(
      TestSpark spark, TestKafka kafka, @TempDir Path folder) throws IOException {
    String totals = kafka.newTopic(1);
    String sales = kafka.newTopic(1);
    String publish =
        "gold.g.publish.k = %s\nsilver.s.publish.k = %s\nsilver.s.publish.k.key-column = id\n"
            .formatted(TestPipeline.kafka(kafka, totals), TestPipeline.kafka(kafka, sales));
    String sum = "aggregates = \"sum(n) AS total\"";
    TestPipeline rig = TestPipeline.of(spark, folder, SALES.formatted("9, min = 0", sum) + publish);
    rig.write("in/1.csv", "id,shop,n\n1,a,1\n2,a,2\n3,b,5\n4,c,7\n5,d,1\n6,e,-2\n1,a,1\n");
    rig.run();
    rig.edit(
        SALES.formatted(6, sum)
            + publish
            + "silver.s.steps = [{ type = map, expressions = \"if(id = 3, 4, n) AS n\" }]");

    Map<Path, Long> files = files(rig);
    PreviewReport report = preview(rig, "silver.s", Preview.Limits.NONE);
    PreviewReport sample =
        preview(
            rig,
            "silver.s",
            new Preview.Limits(
                new AuditPeriod(Optional.of(Instant.now()), Optional.empty()), 0.5, 0));
    assertThat(files(rig)).isEqualTo(files);
    assertThat(report.rows().counts()).isEqualTo(new RowComparison.Counts(5, 5, 1, 1, 1, 3));
    assertThat(report.rows().samples().toString())
        .contains("CHANGED, before=Optional[[3,b,5]], after=Optional[[3,b,4]]");
    assertThat(report.quarantine().orElseThrow().records().counts())
        .isEqualTo(new RowComparison.Counts(2, 2, 1, 1, 0, 1));
    assertThat(report.downstream())
        .containsExactlyInAnyOrder("silver.s.publish.k", "gold.g", "gold.g.publish.k");
    assertThat(sample.rows().counts()).isEqualTo(new RowComparison.Counts(0, 0, 0, 0, 0, 0));

    Map<String, String> old = byId(rig);
    new Rebuild(rig.graph(), "silver.s").run();
    MapDifference<String, String> done = Maps.difference(old, byId(rig));
    assertThat(
            new RowComparison.Counts(
                old.size(),
                byId(rig).size(),
                done.entriesOnlyOnRight().size(),
                done.entriesOnlyOnLeft().size(),
                done.entriesDiffering().size(),
                done.entriesInCommon().size()))
        .isEqualTo(report.rows().counts());
    assertThat(records(kafka, totals, 4))
        .containsExactlyInAnyOrder(
            "{shop:b}={shop:b,total:4}", "{shop:c}=null", "{shop:e}={shop:e,total:-2}");
    assertThat(records(kafka, sales, 5))
        .startsWith("4=null")
        .containsExactlyInAnyOrder("4=null", "3={id:3,shop:b,n:4}", "6={id:6,shop:e,n:-2}");

    // A rebuild that fails leaves nothing behind.
    assertThatThrownBy(
            new Rebuild(rig.graph("gold.g.aggregates=sum(1 DIV (n - 4)) AS total"), "gold.g")::run)
        .hasMessageContaining("keep their rows");
    assertThat(rig.path("_rebuild")).doesNotExist();

    String regrouped = "gold.g.group-by=n > 1 AS large";
    assertThat(Rebuild.due(rig.graph(regrouped))).containsExactly("gold.g", "gold.g.publish.k");
    new Rebuild(rig.graph(regrouped), "gold.g").run();
    assertThat(records(kafka, totals, 7))
        .containsExactlyInAnyOrder(
            "{shop:a}=null",
            "{shop:b}=null",
            "{shop:d}=null",
            "{shop:e}=null",
            "{large:true}={large:true,total:6}",
            "{large:false}={large:false,total:0}");
  }

  @Test
  void everyKindOfFollowerGoesOnAfterTheSwap(TestSpark spark, @TempDir Path folder) {
    String file =
        """
        bronze.b.source { type = file, path = in, format = csv }
        silver.s { from = bronze.b, schema = "id INT, at TIMESTAMP, n %s", event-time = at }
        silver.c { from = bronze.b, schema = "id INT, at TIMESTAMP, n INT", event-time = at, changes.key = id }
        gold.w { from = silver.s, window { type = tumbling, duration = 1h }, watermark = 1h, output-mode = update, aggregates = "count(*) AS rows" }
        gold.j { sql = "SELECT c.id, max(s.n) AS `%s` FROM silver.c c JOIN silver.s s USING (id) GROUP BY c.id", key = id, publish.d { type = delta, path = data/copy } }
        """;
    TestPipeline rig = TestPipeline.of(spark, folder, file.formatted("INT", "the most"));
    rig.write("in/1.csv", "id,at,n\n1,2026-01-01T10:00:00Z,9\n1,2026-01-01T10:10:00Z,10\n");
    rig.run();
    rig.edit(file.formatted("STRING", "last by text"));
    assertThat(preview(rig, "silver.s", Preview.Limits.NONE))
        .satisfies(
            report ->
                assertThat(report.columns())
                    .containsExactly(
                        new PreviewReport.ColumnChange(
                            "n", Optional.of("INT"), Optional.of("STRING"))),
            report -> assertThat(report.rows().counts().unchanged()).isEqualTo(2));

    new Rebuild(rig.graph(), "silver.s", "silver.c").run();
    rig.write("in/2.csv", "id,at,n\n2,2026-01-01T10:20:00Z,3\n");
    Map<String, JobStatus> next = rig.run();

    assertThat(Maps.transformValues(next, job -> job.count("read")))
        .containsEntry("gold.w", 1L)
        .containsEntry("gold.j", 2L);
    assertThat(rig.lines("SELECT rows FROM gold.w")).containsExactly("3");
    assertThat(Tables.lines(spark.table(rig.path("copy")).drop("_lineage")))
        .containsExactly("1|9", "2|3");
    assertThat(rig.faults()).isEmpty();
  }

  @Test
  @EnabledIfSystemProperty(named = "rebuild.empty", matches = "true")
  void tablesThatARebuildEmptiesEmptyTheirSinks(TestSpark spark, @TempDir Path folder) {
    TestPipeline rig =
        TestPipeline.of(
            spark,
            folder,
            """
            bronze.b.source { type = file, path = in, format = csv, schema = "at TIMESTAMP, n INT" }
            silver.s { from = bronze.b, schema = "at TIMESTAMP, n INT", event-time = at }
            gold.v { from = silver.s, window { type = session, gap = 1h }, aggregates = "sum(n) AS total" }
            gold.q { sql = "SELECT n FROM silver.s", publish.d { type = delta, path = data/copy } }
            """);
    rig.write("in/.keep", "");
    rig.runOnly("bronze.b");
    new Rebuild(rig.graph(), "silver.s").run();
    rig.write("in/1.csv", "at,n\n2026-01-01T10:00:00Z,1\n2026-01-01T10:10:00Z,1\n");
    rig.run();
    assertThat(rig.lines("SELECT total FROM gold.v")).containsExactly("2");
    assertThat(Tables.lines(spark.table(rig.path("copy")), "n")).containsExactly("1", "1");

    new Rebuild(rig.graph("silver.s.steps=[{ type = filter, condition = \"n > 1\" }]"), "silver.s")
        .run();

    assertThat(rig.lines("SELECT total FROM gold.v")).isEmpty();
    assertThat(Tables.lines(spark.table(rig.path("copy")), "n")).isEmpty();
  }

  /** Reads the copy again and again, and gold at each of its versions. */
  private void poll(
      TestPipeline rig, Supplier<List<String>> copy, Set<List<String>> seen, AtomicBoolean done) {
    long read = -1;
    while (!done.get()) {
      seen.add(copy.get());
      synchronized (tampering) {
        long latest =
            new ManagedTable(rig.spark().session(), rig.path("gold/g").toString()).version();
        if (latest != read) {
          read = latest;
          seen.add(gold(rig));
        }
      }
      Uninterruptibles.sleepUninterruptibly(Duration.ofMillis(50));
    }
  }

  private static PreviewReport preview(TestPipeline rig, String table, Preview.Limits limits) {
    return new Preview(rig.graph(), table, limits, Optional.empty()).run().orElseThrow();
  }

  private static List<String> gold(TestPipeline rig) {
    Dataset<Row> rows = rig.spark().table(rig.path("gold/g"));
    return Tables.lines(rows.select(Schemas.columns(Schemas.userNames(rows.schema()))));
  }

  private static Map<String, String> byId(TestPipeline rig) {
    return Maps.uniqueIndex(
        rig.lines("SELECT id, shop, n FROM silver.s"),
        line -> line.substring(0, line.indexOf('|')));
  }

  private static Map<Path, Long> files(TestPipeline rig) throws IOException {
    try (Stream<Path> all = Files.walk(rig.path(""))) {
      return Maps.toMap(all.toList(), file -> file.toFile().lastModified());
    }
  }

  private static List<String> records(TestKafka kafka, String topic, int from) {
    return kafka.read(topic).stream()
        .skip(from)
        .map(
            record ->
                (new String(record.key(), UTF_8)
                        + "="
                        + (record.value() == null ? "null" : new String(record.value(), UTF_8)))
                    .replace("\"", ""))
        .toList();
  }
}
