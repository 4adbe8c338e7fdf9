package dev.medallion.pipeline;

import static org.assertj.core.api.Assertions.assertThat;
import static org.awaitility.Awaitility.await;
import static org.junit.jupiter.api.Assumptions.assumeTrue;

import com.fasterxml.jackson.databind.JsonNode;
import dev.medallion.internal.Json;
import java.io.File;
import java.io.IOException;
import java.net.URI;
import java.net.http.HttpClient;
import java.net.http.HttpRequest;
import java.net.http.HttpResponse;
import java.nio.file.Files;
import java.nio.file.Path;
import java.time.Duration;
import java.util.ArrayList;
import java.util.List;
import java.util.Map;
import java.util.Optional;
import java.util.regex.Matcher;
import java.util.regex.Pattern;
import java.util.stream.Stream;

/** Headless Chromium from the PATH, driven by the WebDriver protocol. Nothing is downloaded. */
final class Browser implements AutoCloseable {
  static final String TAB = "\uE004";
  static final String ENTER = "\uE007";
  static final String HOME = "\uE011";
  static final String RIGHT = "\uE014";
  static final String DOWN = "\uE015";

  private static final Pattern STARTED = Pattern.compile("started successfully on port (\\d+)");

  private final HttpClient client =
      HttpClient.newBuilder().version(HttpClient.Version.HTTP_1_1).build();
  private final Process driver;
  private String session = "";

  /** Skips the test where there is no browser. */
  Browser(Path folder) throws IOException {
    Optional<Path> chromium = find("chromium", "chromium-browser", "google-chrome");
    Optional<Path> chromedriver = find("chromedriver");
    assumeTrue(
        chromium.isPresent() && chromedriver.isPresent(),
        "No browser was found: the PATH lacks chromium or chromedriver.");
    Path log = folder.resolve("chromedriver.log");
    driver =
        new ProcessBuilder(chromedriver.get().toString(), "--port=0")
            .redirectErrorStream(true)
            .redirectOutput(log.toFile())
            .start();
    try {
      Matcher started =
          await()
              .atMost(Duration.ofMinutes(1))
              .until(() -> STARTED.matcher(Files.readString(log)), Matcher::find);
      session = "http://127.0.0.1:" + started.group(1) + "/session";
      Map<String, Object> options =
          Map.of("binary", chromium.get().toString(), "args", arguments(folder));
      session +=
          "/"
              + post(
                      "",
                      Map.of(
                          "capabilities",
                          Map.of(
                              "alwaysMatch",
                              Map.of(
                                  "goog:chromeOptions",
                                  options,
                                  "goog:loggingPrefs",
                                  Map.of("browser", "SEVERE")))))
                  .get("sessionId")
                  .asText();
    } catch (RuntimeException | AssertionError e) {
      close();
      throw e;
    }
  }

  void open(URI address) {
    post("/url", Map.of("url", address.toString()));
  }

  /** The value of a JavaScript expression, as text. */
  String evaluate(String expression) {
    return post("/execute/sync", Map.of("script", "return " + expression, "args", List.of()))
        .asText();
  }

  /** The text that a reader sees in the elements that match. */
  String text(String selector) {
    return evaluate(
        "[...document.querySelectorAll("
            + Json.write(selector)
            + ")].filter(e => e.checkVisibility()).map(e => e.innerText).join('\\n')");
  }

  /** After a slow read of the tables, the server pauses for up to two minutes before the next. */
  void awaitText(String selector, String expected) {
    await()
        .atMost(Duration.ofMinutes(3))
        .untilAsserted(() -> assertThat(text(selector)).contains(expected));
  }

  void tabTo(String selector) {
    for (int presses = 0;
        !evaluate("document.activeElement.matches(" + Json.write(selector) + ")").equals("true");
        presses++) {
      assertThat(presses).as("presses of Tab to reach " + selector).isLessThan(20);
      press(TAB);
    }
  }

  /** Presses each key in turn, wherever the focus is. */
  void press(String keys) {
    List<Map<String, String>> strokes =
        keys.chars()
            .mapToObj(Character::toString)
            .flatMap(
                key ->
                    Stream.of("keyDown", "keyUp").map(type -> Map.of("type", type, "value", key)))
            .toList();
    post(
        "/actions",
        Map.of("actions", List.of(Map.of("type", "key", "id", "keyboard", "actions", strokes))));
  }

  /**
   * Shows the page as a screen of this width would, in the {@code light} or {@code dark} scheme.
   */
  void emulate(int width, String scheme) {
    post(
        "/goog/cdp/execute",
        Map.of(
            "cmd",
            "Emulation.setDeviceMetricsOverride",
            "params",
            Map.of("width", width, "height", 900, "deviceScaleFactor", 1, "mobile", false)));
    post(
        "/goog/cdp/execute",
        Map.of(
            "cmd",
            "Emulation.setEmulatedMedia",
            "params",
            Map.of("features", List.of(Map.of("name", "prefers-color-scheme", "value", scheme)))));
  }

  /** The errors in the console since the last call, violations of the page's policy among them. */
  List<String> errors() {
    return post("/se/log", Map.of("type", "browser")).findValuesAsText("message");
  }

  @Override
  public void close() {
    List<ProcessHandle> processes =
        Stream.concat(driver.descendants(), Stream.of(driver.toHandle())).toList();
    processes.forEach(ProcessHandle::destroyForcibly);
    driver.onExit().join();
  }

  private JsonNode post(String path, Object body) {
    HttpRequest request =
        HttpRequest.newBuilder(URI.create(session + path))
            .timeout(Duration.ofMinutes(1))
            .POST(HttpRequest.BodyPublishers.ofString(Json.write(body)))
            .build();
    HttpResponse<String> response =
        client.sendAsync(request, HttpResponse.BodyHandlers.ofString()).join();
    assertThat(response.statusCode()).as(response.body()).isEqualTo(200);
    return Json.tree(response.body()).get("value");
  }

  private static List<String> arguments(Path folder) {
    List<String> arguments =
        new ArrayList<>(
            List.of(
                "--headless",
                "--disable-gpu",
                "--disable-quic",
                "--no-first-run",
                "--disable-background-networking",
                "--disable-component-update",
                "--disable-sync",
                "--disable-dev-shm-usage",
                "--no-proxy-server",
                "--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1",
                "--window-size=1280,900",
                "--user-data-dir=" + folder.resolve("profile")));
    if ("root".equals(System.getProperty("user.name"))) {
      // Chromium's sandbox refuses to run as root.
      arguments.add("--no-sandbox");
    }
    return arguments;
  }

  private static Optional<Path> find(String... names) {
    return Stream.of(names)
        .flatMap(
            name ->
                Stream.of(System.getenv().getOrDefault("PATH", "").split(File.pathSeparator))
                    .map(folder -> Path.of(folder, name)))
        .filter(Files::isExecutable)
        .findFirst();
  }
}
