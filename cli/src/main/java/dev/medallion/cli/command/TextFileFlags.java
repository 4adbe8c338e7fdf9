package dev.medallion.cli.command;

import dev.medallion.formats.internal.text.TextOptions;
import dev.medallion.framework.config.Problem;
import dev.medallion.framework.config.Settings;
import java.util.List;
import java.util.Map;
import java.util.TreeMap;
import java.util.stream.Collectors;
import org.jspecify.annotations.Nullable;
import picocli.CommandLine;

/**
 * The flags that settle what a text file leaves open. Each is the file source's key of that name.
 */
public final class TextFileFlags {
  @CommandLine.Option(
      names = "--encoding",
      paramLabel = "NAME",
      description = "The file's character set, such as windows-1250.")
  private @Nullable String encoding;

  @CommandLine.Option(
      names = "--delimiter",
      paramLabel = "SIGN",
      description = "What separates CSV cells; tab for a tab.")
  private @Nullable String delimiter;

  @CommandLine.Option(
      names = "--quote",
      paramLabel = "SIGN",
      description = "What encloses a CSV cell, or none.")
  private @Nullable String quote;

  @CommandLine.Option(
      names = "--escape",
      paramLabel = "SIGN",
      description = "What precedes a quote inside a quoted cell.")
  private @Nullable String escape;

  @CommandLine.Option(
      names = "--header",
      paramLabel = "true|false",
      description = "Whether a CSV file names its columns.")
  private @Nullable String header;

  @CommandLine.Option(
      names = "--skip-lines",
      paramLabel = "N",
      description = "How many lines stand above the header.")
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
  public TextOptions options(CommandLine command) {
    Settings settings = Settings.of(stated());
    List<Problem> problems = settings.check(TextOptions.OPTIONS).errors();
    if (!problems.isEmpty()) {
      throw new CommandLine.ParameterException(
          command,
          problems.stream()
              .map(problem -> "--" + problem.key() + ": " + problem.message())
              .collect(Collectors.joining("\n")));
    }
    return TextOptions.of(settings);
  }
}
