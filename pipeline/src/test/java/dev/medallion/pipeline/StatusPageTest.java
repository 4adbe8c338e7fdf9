package dev.medallion.pipeline;

import static org.assertj.core.api.Assertions.assertThat;
import static org.awaitility.Awaitility.await;

import dev.medallion.fixtures.TestKafka;
import dev.medallion.framework.secrets.Secret;
import dev.medallion.testkit.SharedResources;
import dev.medallion.testkit.TestSpark;
import java.io.IOException;
import java.net.InetAddress;
import java.net.InetSocketAddress;
import java.nio.file.Path;
import java.time.Duration;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.extension.ExtendWith;
import org.junit.jupiter.api.io.TempDir;

@ExtendWith(SharedResources.class)
class StatusPageTest {
  private static final String MARKUP = "<img src=x onerror=alert(1)><b>bold</b>";
  private static final String JOBS =
      """
      trigger = "200 ms"
      bronze.b.source = %s
      silver.s {
        from = bronze.b, schema = "name STRING, n INT"
        rules.positive { type = range, columns = [n], min = 0 }
      }
      gold.g { from = silver.s, group-by = [name], aggregates = ["sum(n) AS total"] }
      """;

  @TempDir private Path folder;

  @Test
  void pageShowsARunAsTextToAKeyboardAndSaysWhenItIsGone(TestSpark spark, TestKafka kafka)
      throws IOException {
    try (Browser browser = new Browser(folder)) {
      String topic = kafka.newTopic(1);
      kafka.send(
          topic,
          TestPipeline.json(
              "{'name':'" + MARKUP + "','n':40}",
              "{'name':'" + MARKUP + "','n':2}",
              "{'name':'" + MARKUP + "','n':-1}",
              "{'n':-2}",
              "{'n':-3}",
              "</pre>" + MARKUP));
      TestPipeline rig =
          TestPipeline.of(spark, folder, JOBS.formatted(TestPipeline.kafka(kafka, topic)));
      try (StatusServer server =
              StatusServer.start(
                  new InetSocketAddress(InetAddress.getLoopbackAddress(), 0),
                  new Secret("s3cret"));
          RunningPipeline ignored =
              new RunningPipeline(
                  MedallionPipeline.asConfigured().servedBy(server), rig.execution())) {
        // The first look into the tables is then the one that finds them filled.
        await()
            .atMost(Duration.ofMinutes(3))
            .until(
                () ->
                    server
                        .metrics()
                        .find("medallion.records.loaded")
                        .tag("pipeline_job", "gold.g")
                        .counters()
                        .stream()
                        .anyMatch(loaded -> loaded.count() > 0));
        signIn(browser, server);
        browser.awaitText("#gold td", MARKUP + "\n42");

        assertThat(browser.text(".node .name")).isEqualTo(topic + "\nbronze.b\nsilver.s\ngold.g");
        assertThat(browser.text("#figures")).contains("4 of 6 in this run");
        assertThat(browser.text("summary"))
            .containsSubsequence("positive", "3 in this run · 75%", "Cannot be decoded", "25%");
        assertThat(browser.text(".samples li"))
            .contains("n is -1, below 0", "offset 2", "\"name\":\"" + MARKUP)
            .doesNotContain("</pre>");
        useTheKeyboard(browser);
        assertThat(browser.evaluate("document.querySelectorAll('main img, pre *, td b').length"))
            .isEqualTo("0");
        assertThat(browser.errors()).allMatch(error -> error.contains("401"));
        fitsANarrowDarkScreen(browser);
      }
      browser.awaitText("#connection", "does not answer");
      assertThat(browser.text("#health")).isEqualTo("No connection");
    }
  }

  private static void signIn(Browser browser, StatusServer server) {
    browser.open(server.address());
    browser.awaitText("#sign-in", "needs the token");
    browser.press("wrong" + Browser.ENTER);
    browser.awaitText("#refusal", "refused");
    assertThat(browser.text("main")).isEmpty();
    browser.press("s3cret" + Browser.ENTER);
    browser.awaitText("#health", "Running");
    assertThat(browser.evaluate("location.href")).isEqualTo(server.address().toString());
  }

  private static void useTheKeyboard(Browser browser) {
    browser.tabTo(".node[data-tone=bronze]");
    browser.press(Browser.RIGHT + Browser.ENTER);
    browser.awaitText("#heading", "silver.s");
    browser.awaitText("#rejections", "positive");
    assertThat(browser.text("#figures")).contains("4 of 6 in this run");

    browser.tabTo("#throughput");
    assertThat(browser.text("#throughput .legend")).doesNotContain("at ");
    browser.press(Browser.HOME);
    assertThat(browser.text("#throughput .legend")).containsPattern("at \\d\\d:\\d\\d:\\d\\d");

    browser.tabTo("details + details summary");
    browser.press(Browser.ENTER);
    assertThat(browser.text(".samples pre")).contains("</pre>" + MARKUP);
  }

  private static void fitsANarrowDarkScreen(Browser browser) {
    String background = "getComputedStyle(document.body).backgroundColor";
    browser.emulate(1280, "light");
    String light = browser.evaluate(background);
    browser.emulate(360, "dark");
    assertThat(browser.evaluate(background)).isNotEqualTo(light);
    await()
        .atMost(Duration.ofMinutes(1))
        .until(
            () ->
                Integer.parseInt(browser.evaluate("document.documentElement.scrollWidth")) <= 360);
  }
}
