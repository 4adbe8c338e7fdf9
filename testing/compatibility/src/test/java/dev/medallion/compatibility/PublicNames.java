package dev.medallion.compatibility;

import static java.nio.charset.StandardCharsets.UTF_8;

import com.fasterxml.jackson.databind.JsonNode;
import com.fasterxml.jackson.databind.ObjectMapper;
import dev.medallion.fixtures.Commands;
import java.io.IOException;
import java.io.InputStream;
import java.io.UncheckedIOException;
import java.net.HttpURLConnection;
import java.net.URI;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.List;
import java.util.Locale;
import java.util.Objects;
import java.util.Set;
import java.util.TreeSet;
import java.util.regex.Matcher;
import java.util.regex.Pattern;
import java.util.stream.Stream;

/** The keys, flags, routes, metrics and JSON fields that a version offers, one on each line. */
final class PublicNames {
  private static final List<String> ROUTES =
      List.of("/", "/metrics", "/health/live", "/health/ready", "/api/status", "/api/tables");
  private static final Pattern OPTION = Pattern.compile("\\| `([^`]+)` \\| ([^|]+) \\|.*");
  private static final Pattern CHOICES = Pattern.compile("[a-z0-9_-]+(, [a-z0-9_-]+)+");
  private static final Pattern FLAG = Pattern.compile("(?m)^ {2,6}(?:(-\\w), )?(--[a-z-]+)");
  private static final Pattern COMMAND = Pattern.compile("(?m)^  ([a-z]+) ");
  private static final Pattern SAMPLE = Pattern.compile("(?m)^(medallion_\\w+)(\\{.*})? ");
  private static final Pattern LABEL = Pattern.compile("[{,](\\w+)=\"");

  private final Set<String> lines = new TreeSet<>();

  Set<String> lines() {
    return lines;
  }

  /** Reads the reference page, which another test holds equal to the declared options. */
  void addKeys(Path project) throws IOException {
    String section = "";
    for (String line : Files.readAllLines(project.resolve("docs/options.md"))) {
      Matcher option = OPTION.matcher(line);
      if (line.startsWith("## ")) {
        section = line.substring(3).replaceAll("`|,.*", "");
      } else if (option.matches()) {
        String key = "key " + section + ": " + option.group(1);
        lines.add(key);
        if (CHOICES.matcher(option.group(2)).matches()) {
          Stream.of(option.group(2).split(", ")).forEach(choice -> lines.add(key + " = " + choice));
        }
      }
    }
  }

  /** Adds the flags of a command, and of each command below it. */
  void addFlags(Commands commands, String... command) {
    String[] help = commands.succeed(with(command, "--help")).split("(?m)^Commands:$");
    String name = String.join(" ", with(command, ""));
    FLAG.matcher(help[0])
        .results()
        .flatMap(flag -> Stream.of(flag.group(1), flag.group(2)))
        .filter(Objects::nonNull)
        .forEach(flag -> lines.add("flag " + name + flag));
    if (help.length > 1) {
      COMMAND
          .matcher(help[1])
          .results()
          .forEach(below -> addFlags(commands, with(command, below.group(1))));
    }
  }

  void addRoutes(URI server) {
    try {
      for (String route : ROUTES) {
        HttpURLConnection request =
            (HttpURLConnection) server.resolve(route).toURL().openConnection();
        if (Set.of(200, 503).contains(request.getResponseCode())) {
          lines.add("route " + route);
        }
        request.disconnect();
      }
    } catch (IOException e) {
      throw new UncheckedIOException(e);
    }
  }

  void addMetrics(URI server) throws IOException {
    try (InputStream body = server.resolve("/metrics").toURL().openStream()) {
      SAMPLE
          .matcher(new String(body.readAllBytes(), UTF_8))
          .results()
          .forEach(
              sample -> {
                String metric = "metric " + sample.group(1);
                lines.add(metric);
                LABEL
                    .matcher(sample.group())
                    .results()
                    .forEach(label -> lines.add(metric + " by " + label.group(1)));
              });
    }
  }

  void addJson(String command, String json) throws IOException {
    addFields("json " + command + " $", new ObjectMapper().readTree(json));
  }

  private void addFields(String path, JsonNode value) {
    if (value.isObject()) {
      value.properties().forEach(field -> addFields(path + "." + field.getKey(), field.getValue()));
      return;
    }
    lines.add(path);
    if (value.isArray()) {
      value.forEach(item -> addFields(path + "[]", item));
    } else if (!value.isNull()) {
      lines.add(path + " is " + value.getNodeType().name().toLowerCase(Locale.ROOT));
    }
  }

  private static String[] with(String[] words, String last) {
    return Stream.concat(Stream.of(words), Stream.of(last)).toArray(String[]::new);
  }
}
