package dev.medallion.pipeline;

import static java.nio.charset.StandardCharsets.UTF_8;
import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;
import static org.awaitility.Awaitility.await;

import com.google.common.io.Resources;
import dev.medallion.framework.internal.table.JobSpec;
import dev.medallion.pipeline.internal.graph.PipelineGraph;
import dev.medallion.pipeline.internal.page.StatusHttpServer;
import dev.medallion.pipeline.internal.run.PipelineRunner;
import dev.medallion.testkit.SharedResources;
import dev.medallion.testkit.TestSpark;
import java.io.IOException;
import java.net.InetAddress;
import java.net.InetSocketAddress;
import java.net.URI;
import java.nio.file.Files;
import java.nio.file.Path;
import java.time.Duration;
import java.util.Optional;
import java.util.stream.Stream;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.extension.ExtendWith;
import org.junit.jupiter.api.io.TempDir;

/** The page of 60 tables, served after a run in which one failed. Only three have to run for it. */
@ExtendWith(SharedResources.class)
class ProjectPageTest {
  private static final String CROWDED_NODES =
      """
      (() => {
        const nodes = [...document.querySelectorAll('.node')];
        const boxes = nodes.map(node => node.getBoundingClientRect());
        const meet = (a, b) => a !== b && a.left < b.right && b.left < a.right && a.top < b.bottom && b.top < a.bottom;
        const graph = document.getElementById('graph');
        return nodes
          .filter((node, index) => boxes.some(other => meet(boxes[index], other)) || boxes[index].width < 130)
          .map(node => node.title).join() + (graph.scrollWidth > graph.clientWidth ? 'scrolls' : '');
      })()""";

  @TempDir private Path folder;

  @Test
  void failureComesFirstAndEachTableHasAViewThatAKeyboardReaches(TestSpark spark)
      throws IOException {
    try (Browser browser = new Browser(folder);
        StatusHttpServer server =
            new StatusHttpServer(
                new InetSocketAddress(InetAddress.getLoopbackAddress(), 0), Optional.empty())) {
      server.showStored(afterAFailedRun(spark));
      URI page = server.address();
      browser.open(page);
      browser.awaitText("#events", "job failed");

      assertThat(browser.text("#health")).isEqualTo("1 job failing");
      assertThat(browser.text("#problems li:first-child"))
          .containsSubsequence(
              "gold.customer_value failed",
              "holds up 2 jobs",
              "Key not unique",
              "What to do: Correct the input rows or the key");
      assertThat(browser.text("a.node[data-health=bad] .name")).isEqualTo("customer_value");
      assertThat(browser.evaluate("document.querySelectorAll('a.node').length")).isEqualTo("60");
      assertThat(browser.evaluate(CROWDED_NODES)).isEmpty();

      walkTheGraph(browser);
      searchForAColumn(browser, page);
      openByAddress(browser, page);
      fitANarrowScreen(browser, page);
      assertThat(browser.errors()).isEmpty();
    }
  }

  private PipelineGraph afterAFailedRun(TestSpark spark) throws IOException {
    TestPipeline rig =
        TestPipeline.of(
            spark, folder, Resources.toString(Resources.getResource("sixty-tables.conf"), UTF_8));
    rig.write(
        "in/orders/1.json",
        String.join(
            "\n",
            TestPipeline.json(
                "{'id':1,'customer':'c1','amount':5}",
                "{'id':2,'customer':'c1','amount':7}",
                "{'id':3,'customer':'c2','amount':-1}")));
    PipelineGraph graph = rig.graph("silver.orders.freshness-target=1ms");
    for (JobSpec job : graph.jobs()) {
      if (job.origin().isPresent()) {
        Files.createDirectories(folder.resolve(job.name().replace("bronze.", "in/")));
      }
    }
    PipelineRunner runner =
        new PipelineRunner(
            graph,
            Stream.of("bronze.orders", "silver.orders", "gold.customer_value")
                .map(graph::job)
                .toList());
    assertThatThrownBy(runner::run).hasMessageContaining("is not unique");
    return graph;
  }

  private static void walkTheGraph(Browser browser) {
    browser.tabTo("a.node");
    String first = browser.evaluate("document.activeElement.dataset.job");
    browser.press(Browser.DOWN + Browser.RIGHT);
    String reached = browser.evaluate("document.activeElement.dataset.job");
    assertThat(first).startsWith("bronze.");
    assertThat(reached).startsWith("silver.");
    assertThat(Integer.parseInt(browser.evaluate("document.querySelectorAll('a.faded').length")))
        .isBetween(30, 58);

    browser.press(Browser.ENTER);
    browser.awaitText("#heading", reached);
  }

  private static void searchForAColumn(Browser browser, URI page) {
    browser.press("/lifetime_v");
    browser.awaitText("#results-title", "2 matches");
    assertThat(browser.text("#results a")).isEqualTo("gold.customer_value\ngold.top_customers");
    assertThat(browser.evaluate("location.hash")).isEqualTo("#/search/lifetime_v");

    browser.press(Browser.ENTER);
    browser.awaitText("#definition", "incremental");
    assertThat(browser.evaluate("location.href")).isEqualTo(page + "#/table/gold.customer_value");
    assertThat(browser.text("#heading")).contains("failed", "<b>Finance</b> reads it");
    assertThat(browser.text("#definition pre")).contains("amount AS lifetime_value\nFROM silver");
    assertThat(browser.text("#columns")).containsSubsequence("customer", "key", "DECIMAL(10,2)");
    assertThat(
            browser.evaluate(
                "[...document.querySelectorAll('a.node')].map(n => n.dataset.job).sort().join()"))
        .isEqualTo(
            "bronze.orders,gold.customer_value,gold.top_customers,gold.value_by_day,silver.orders");
  }

  private static void openByAddress(Browser browser, URI page) {
    browser.open(URI.create("about:blank"));
    browser.open(page.resolve("#/table/silver.orders"));
    browser.awaitText("#rejections", "amount is -1.00, below 0");
    assertThat(browser.text("#figures")).contains("misses its target", "1 of 3");
    assertThat(browser.text("#problems")).contains("1 freshness target is missed");
    assertThat(browser.text("#rejected .legend")).isEqualTo("rejected 1");
    assertThat(browser.text("#events")).containsPattern("(?s)job finished.*1 batch.*kept.2");

    browser.open(page.resolve("#/history"));
    browser.awaitText("#totals", "silver.orders");
    assertThat(browser.text("#events"))
        .containsSubsequence("run failed", "job failed", "run started");

    browser.open(page.resolve("#/table/gold.absent"));
    browser.awaitText("#heading", "no such table");
  }

  private static void fitANarrowScreen(Browser browser, URI page) {
    browser.emulate(360, "dark");
    for (String view : new String[] {"#/table/gold.customer_value", "#/history", "#/"}) {
      browser.open(page.resolve(view));
      browser.awaitText("#events", "job failed");
      await()
          .atMost(Duration.ofMinutes(1))
          .untilAsserted(
              () ->
                  assertThat(browser.evaluate("document.body.scrollWidth <= 360"))
                      .as(view)
                      .isEqualTo("true"));
    }
    assertThat(browser.evaluate(CROWDED_NODES)).isEmpty();
  }
}
