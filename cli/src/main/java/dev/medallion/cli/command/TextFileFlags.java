package dev.medallion.cli.command;

import dev.medallion.formats.internal.text.TextOptions;
import dev.medallion.framework.config.Settings;
import java.util.Map;
import java.util.TreeMap;
import java.util.stream.Collectors;
import org.jspecify.annotations.Nullable;
import picocli.CommandLine.Option;

/** How to parse a text file. Each flag is the file source's option of that name. */
public final class TextFileFlags {
  @Option(
      names = "--encoding",
      paramLabel = "NAME",
      description = "The file's character set, such as windows-1250. Detected by default.")
  private @Nullable String encoding;

  @Option(
      names = "--delimiter",
      paramLabel = "CHAR",
      description = "The CSV delimiter: a character, or tab. Detected by default.")
  private @Nullable String delimiter;

  @Option(names = "--quote", paramLabel = "CHAR", description = "The CSV quote character, or none.")
  private @Nullable String quote;

  @Option(
      names = "--escape",
      paramLabel = "CHAR",
      description = "The character that escapes a quote in CSV.")
  private @Nullable String escape;

  @Option(
      names = "--header",
      paramLabel = "true|false",
      description = "Whether the first CSV row is a header.")
  private @Nullable String header;

  @Option(
      names = "--skip-lines",
      paramLabel = "N",
      description = "How many lines to skip before the CSV header.")
  private @Nullable String skipLines;

  /** The flags that were given, by key. */
  public Map<String, String> stated() {
    Map<String, String> stated = new TreeMap<>();
    stated.compute(TextOptions.ENCODING.key(), (key, old) -> encoding);
    stated.compute(TextOptions.DELIMITER.key(), (key, old) -> delimiter);
    stated.compute(TextOptions.QUOTE.key(), (key, old) -> quote);
    stated.compute(TextOptions.ESCAPE.key(), (key, old) -> escape);
    stated.compute(TextOptions.HEADER.key(), (key, old) -> header);
    stated.compute(TextOptions.SKIP_LINES.key(), (key, old) -> skipLines);
    return stated;
  }

  /** The flags as options; a bad one is wrong usage of {@code command}. */
  public TextOptions options(BaseCommand command) {
    Settings settings = Settings.of(stated());
    String problems =
        settings.check(TextOptions.OPTIONS).errors().stream()
            .map(problem -> "--" + problem.key() + ": " + problem.message())
            .collect(Collectors.joining("\n"));
    command.requireUsage(problems.isEmpty(), problems);
    return TextOptions.of(settings);
  }
}
