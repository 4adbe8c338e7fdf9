package dev.medallion.cli.logging;

import dev.medallion.internal.MessageText;
import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.List;
import java.util.Locale;
import java.util.Map;
import java.util.Optional;
import java.util.stream.Stream;
import org.apache.logging.log4j.Level;

/**
 * What the environment asks of the log.
 *
 * @param file none for standard error
 * @param libraries the least that Spark and the other libraries log
 */
record LogSettings(Optional<Path> file, Format format, Level libraries) {
  /** How an entry is written. */
  enum Format {
    PLAIN,
    JSON
  }

  private static final List<String> LEVELS =
      List.of("off", "error", "warn", "info", "debug", "trace");

  /** A bad value is refused with an {@link IllegalArgumentException} that says why. */
  static LogSettings of(Map<String, String> environment) {
    String format =
        choice(environment, "MEDALLION_LOG_FORMAT", List.of("plain", "json")).orElse("plain");
    String level = choice(environment, "MEDALLION_LOG_LEVEL", LEVELS).orElse("warn");
    return new LogSettings(
        file(environment), Format.valueOf(format.toUpperCase(Locale.ROOT)), Level.valueOf(level));
  }

  private static Optional<String> choice(
      Map<String, String> environment, String name, List<String> choices) {
    Optional<String> value = stated(environment, name).map(text -> text.toLowerCase(Locale.ROOT));
    if (value.isPresent() && !choices.contains(value.get())) {
      throw new IllegalArgumentException(name + ": " + MessageText.notOneOf(value.get(), choices));
    }
    return value;
  }

  private static Optional<String> stated(Map<String, String> environment, String name) {
    return Optional.ofNullable(environment.get(name)).filter(text -> !text.isBlank());
  }

  private static Optional<Path> file(Map<String, String> environment) {
    Optional<String> place = stated(environment, "MEDALLION_LOG");
    if (place.isEmpty()) {
      Path state =
          stated(environment, "XDG_STATE_HOME")
              .map(Path::of)
              .orElseGet(() -> Path.of(System.getProperty("user.home"), ".local", "state"));
      return Stream.of(
              state.resolve("medallion"),
              Path.of(
                  System.getProperty("java.io.tmpdir"),
                  "medallion-" + System.getProperty("user.name")))
          // Java gives "?" as the home of a user who has none.
          .filter(Path::isAbsolute)
          .map(folder -> folder.resolve("medallion.log"))
          .filter(LogSettings::canBeWritten)
          .findFirst();
    }
    Optional<Path> file =
        place.filter(name -> !name.equals("stderr")).map(name -> Path.of(name).toAbsolutePath());
    if (file.isPresent() && !canBeWritten(file.get())) {
      throw new IllegalArgumentException(
          "MEDALLION_LOG: " + file.get() + " cannot be written. Name another file, or stderr.");
    }
    return file;
  }

  private static boolean canBeWritten(Path file) {
    Path folder = file.resolveSibling("");
    try {
      return !Files.isDirectory(file)
          && Files.isWritable(
              Files.exists(file)
                  ? file
                  : Files.isDirectory(folder) ? folder : Files.createDirectories(folder));
    } catch (IOException e) {
      return false;
    }
  }
}
