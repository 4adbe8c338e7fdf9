package dev.medallion.pipeline;

import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import dev.medallion.fixtures.TestKafka;
import dev.medallion.fixtures.TestPostgres;
import dev.medallion.fixtures.TestS3;
import dev.medallion.framework.internal.metrics.CountNames;
import dev.medallion.internal.Json;
import dev.medallion.pipeline.internal.maintenance.TableMaintenance;
import dev.medallion.pipeline.internal.operations.Explain;
import dev.medallion.pipeline.internal.operations.JobAdvice;
import dev.medallion.pipeline.internal.operations.Plan;
import dev.medallion.pipeline.internal.operations.Rebuild;
import dev.medallion.pipeline.internal.operations.Trace;
import dev.medallion.pipeline.internal.status.LastRefresh;
import dev.medallion.pipeline.internal.status.PipelineStatus;
import dev.medallion.pipeline.internal.status.StoredJobStatus;
import dev.medallion.testkit.SharedResources;
import dev.medallion.testkit.TestSpark;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.List;
import java.util.Map;
import java.util.function.Function;
import java.util.stream.Collectors;
import java.util.stream.Stream;
import org.apache.spark.sql.Row;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.extension.ExtendWith;
import org.junit.jupiter.api.io.TempDir;

@ExtendWith(SharedResources.class)
class SqlTablesTest {
  private static final String SALES =
      """
      bronze.s.source { type = file, path = in, format = csv }
      silver.s { from = bronze.s, schema = "day DATE, sku STRING, amount INT" }
      """;

  @Test
  void webShopIsRightAfterLateRowsACrashAndALostCheckpoint(
      TestSpark spark, TestKafka kafka, TestPostgres postgres, @TempDir Path folder) {
    Map<String, String> topics =
        Stream.of("orders", "customers", "payments")
            .collect(Collectors.toMap(name -> name, name -> kafka.newTopic(1)));
    String schema = postgres.newName();
    postgres.execute("CREATE SCHEMA " + schema);
    List<String> settings =
        new ArrayList<>(
            List.of(
                "connections.events.bootstrap-servers=\"" + kafka.bootstrapServers() + "\"",
                "connections.warehouse.jdbc-url=\""
                    + postgres.jdbcUrl()
                    + (postgres.jdbcUrl().contains("?") ? "&" : "?")
                    + "currentSchema="
                    + schema
                    + "\""));
    topics.forEach((name, topic) -> settings.add("bronze." + name + ".source.topic=" + topic));
    TestPipeline shop =
        TestPipeline.example(spark, folder, "webshop.conf", settings.toArray(String[]::new));
    kafka.send(
        topics.get("orders"),
        order(1, 7, 1, "tea", 2),
        order(2, 8, 1, "cup", 3),
        order(3, 7, 3, "tea", 1));
    kafka.send(topics.get("customers"), customer(7, "gold", 2));
    kafka.send(topics.get("payments"), "{\"payment_id\":1,\"order_id\":4,\"amount\":40}");
    shop.run();

    kafka.send(topics.get("orders"), order(4, 8, 1, "pot", 4), order(1, 7, 1, "tea", 2));
    kafka.send(topics.get("customers"), customer(8, "basic", 1), customer(7, "basic", 1));
    kafka.send(
        topics.get("payments"),
        "{\"payment_id\":2,\"order_id\":1,\"amount\":20}",
        "{\"payment_id\":3,\"order_id\":2,\"amount\":5}");
    shop.runOnly("bronze.orders", "silver.orders", "silver.order_lines");
    shop.delete("checkpoints/silver.order_lines/stream/commits/1");
    shop.takeBackLastCommit("silver/order_lines");
    shop.delete("checkpoints/gold.unpaid_orders");
    shop.follow("`medallion recover FILE`");
    shop.run(
        Stream.of("revenue_by_segment_at_order", "unpaid_orders")
            .map(name -> "gold." + name + ".refresh=incremental")
            .toArray(String[]::new));

    Function<String, List<String>> published =
        table -> postgres.lines("SELECT * FROM " + schema + "." + table);
    assertThat(published.apply("revenue_by_current_segment"))
        .containsExactly("basic|70.00", "gold|30.00");
    assertThat(published.apply("revenue_by_segment_at_order"))
        .containsExactly("2024-05-01|basic|90.00", "2024-05-03|gold|10.00");
    assertThat(published.apply("running_revenue"))
        .containsExactly("2024-05-01|basic|90.00", "2024-05-03|gold|10.00");
    assertThat(published.apply("top_products"))
        .containsExactly("2024-05-01|1|pot|4", "2024-05-01|2|cup|3", "2024-05-03|1|tea|1");
    assertThat(published.apply("unpaid_orders")).containsExactly("2|25.00", "3|10.00");
    assertThat(shop.faults()).isEmpty();
    assertThat(LastRefresh.of(shop.graph(), "gold.unpaid_orders").orElseThrow().refresh())
        .isEqualTo("incremental");
    assertThat(Explain.of(shop.graph()))
        .hasSize(9)
        .allMatch(table -> table.refresh().equals("incremental"));
  }

  @Test
  void operationsWorkOnSqlTables(TestSpark spark, @TempDir Path folder) {
    String tables =
        SALES
            + """
        gold.daily { from = silver.s, group-by = [day], aggregates = ["sum(amount) AS revenue", "sum(sum(amount)) OVER (ORDER BY day) AS running"] }
        gold.busy.sql = "SELECT day FROM gold.daily d WHERE EXISTS (SELECT 1 FROM silver.s WHERE s.day = d.day AND amount > 4)"
        gold.shares.sql = "%s"
        """;
    TestPipeline pipeline =
        TestPipeline.of(
            spark,
            folder,
            tables.formatted(
                "SELECT sku, amount * 100 DIV revenue AS share FROM silver.s JOIN gold.daily USING (day)"));
    pipeline.write("in/1.csv", "day,sku,amount\n2024-01-02,a,1\n2024-01-02,b,3\n");
    pipeline.run();
    pipeline.write("in/2.csv", "day,sku,amount\n2024-01-01,a,5\n");
    pipeline.runOnly("bronze.s", "silver.s");
    new TableMaintenance(pipeline.graph("retention=0s"), TableMaintenance.Mode.APPLY).maintain();

    pipeline.edit(
        tables.formatted(
            "select sku, amount*100 div revenue share /* of the day */ from Silver.S inner join gold.daily using (day);"));
    assertThat(Plan.of(pipeline.graph())).allMatch(advice -> advice.action().equals("nothing"));
    pipeline.edit(
        tables.formatted(
            "SELECT sku, amount * 10 DIV revenue AS share FROM silver.s JOIN gold.daily USING (day)"));
    assertThat(Plan.of(pipeline.graph()))
        .filteredOn(advice -> advice.action().equals("rebuild"))
        .extracting(JobAdvice::job)
        .containsExactly("gold.shares");
    new Rebuild(pipeline.graph(), "gold.shares").run();
    assertThat(pipeline.lines("SELECT sku, share FROM gold.shares"))
        .containsExactly("a|10", "a|2", "b|7");
    assertThat(pipeline.lines("SELECT day, running FROM gold.daily"))
        .containsExactly("2024-01-01|5", "2024-01-02|9");
    assertThat(PipelineStatus.of(pipeline.graph()).jobs())
        .filteredOn(job -> job.reading().orElseThrow().lag().orElse(0L) > 0)
        .extracting(StoredJobStatus::job)
        .containsExactly("gold.busy");

    Trace.Found traced = new Trace(pipeline.graph(), "silver.s").find("sku = 'b'", 1);
    assertThat(traced.traces().get(0).gold().get("gold.shares"))
        .map(Row::toString)
        .contains("[b,7]");
    assertThat(traced.stops()).singleElement().asString().contains("gold.busy");

    assertThat(pipeline.faults()).isEmpty();
    pipeline.tamper("UPDATE %s SET share = 8 WHERE sku = 'b'", "gold/shares");
    assertThat(pipeline.faults())
        .hasSize(2)
        .allMatch(fault -> fault.startsWith("gold.shares: 1 rows"));
  }

  @Test
  void joinIsRefreshedIncrementallyOnS3(TestSpark spark, TestS3 s3, @TempDir Path folder) {
    String bucket = s3.newBucket();
    Map<String, Object> lake = s3.connection(bucket);
    TestPipeline pipeline =
        TestPipeline.of(
            spark,
            folder,
            SALES
                + """
      storage = "s3://%s/lake"
      connections.lake = %s { type = s3 }
      gold.pairs { sql = "SELECT sku, sum(a.amount * b.amount) AS n FROM silver.s a JOIN silver.s b USING (sku) GROUP BY sku", refresh = incremental }
      """
                    .formatted(bucket, Json.write(lake)));
    pipeline.write("in/1.csv", "day,sku,amount\n2024-01-02,a,1\n");
    pipeline.run();
    pipeline.write("in/2.csv", "day,sku,amount\n2024-01-01,a,2\n");

    assertThat(pipeline.run().get("gold.pairs").count(CountNames.INCREMENTAL_REFRESH)).isOne();
    assertThat(pipeline.lines("SELECT sku, n FROM gold.pairs")).containsExactly("a|9");
  }

  @Test
  void validateNamesEachMistakeWithItsLine(TestSpark spark, @TempDir Path folder) {
    TestPipeline pipeline =
        TestPipeline.of(
            spark,
            folder,
            SALES
                + """
        gold.a.sql-file = a.sql
        gold.b.sql = ""\"SELECT sku
          FROM silver.t
          WHERE true""\"
        gold.c.sql = "SELECT * FROM gold.d"
        gold.d.sql = "SELECT * FROM gold.c"
        gold.e.sql = "SELECT rand() AS r FROM silver.s"
        gold.f.sql = "SELECT now() AS t"
        gold.g { sql = "SELECT rank() OVER (ORDER BY day) AS r FROM silver.s", refresh = incremental }
        gold.h { sql = "SELECT sku FROM silver.s", key = [id] }
        gold.i.sql = "DELETE FROM silver.s"
        gold.j.sql = "SELECT day + array(1) AS x FROM silver.s"
        gold.k.sql = "SELECT sku, sku FROM silver.s"
        """);
    pipeline.write("a.sql", "-- Sales\nSELECT sku,\n  amuont\nFROM silver.s;\n");

    assertThatThrownBy(pipeline::graph)
        .hasMessageContainingAll(
            "a.sql:3: gold.a.sql-file: ",
            "`amount`",
            "test.conf:6: gold.b.sql: there is no table \"silver.t\"",
            "makes a cycle: gold.c -> gold.d -> gold.c",
            "test.conf:10: gold.e.sql: rand() is not deterministic",
            "gold.f.sql: now() depends on the present time",
            "gold.g.refresh: the query is not incremental: a window function without PARTITION BY",
            "gold.h.key: there is no column \"id\"",
            "gold.i.sql: Syntax error",
            "gold.j.sql: Cannot resolve",
            "\"sku\" is in the result twice");
  }

  @Test
  void joinStepSaysThatItLooksOnce(TestSpark spark, @TempDir Path folder) {
    TestPipeline pipeline =
        TestPipeline.of(
            spark,
            folder,
            SALES
                + """
        silver.t { from = bronze.s, schema = "sku STRING", steps = [{ type = join, join-type = left, left-on = [sku], right-table = silver.s }] }
        """);

    assertThat(pipeline.graph().warnings())
        .singleElement()
        .asString()
        .contains(
            "looks at silver.s once", "FROM silver.t l LEFT JOIN silver.s r ON l.sku = r.sku");
  }

  private static String order(int id, int customer, int day, String sku, int quantity) {
    return TestPipeline.json(
        "{'order_id':%d,'customer_id':%d,'ordered_at':'2024-05-0%dT12:00:00Z','items':[{'sku':'%s','quantity':%d,'price':10}]}"
            .formatted(id, customer, day, sku, quantity))[0];
  }

  private static String customer(int id, String segment, int day) {
    return TestPipeline.json(
        "{'customer_id':%d,'segment':'%s','changed_at':'2024-05-0%dT00:00:00Z'}"
            .formatted(id, segment, day))[0];
  }
}
