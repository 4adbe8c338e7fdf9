package dev.medallion.cli;

import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;

/** Where the log goes. This is settled before any class asks for a logger. */
final class LogFile {
  private static final String PROPERTY = "medallion.log";
  private static final String CONFIGURATION = "log4j2.configurationFile";

  private LogFile() {}

  static void configure() {
    String stated = System.getenv("MEDALLION_LOG");
    System.setProperty(
        PROPERTY, stated == null ? folder().resolve("medallion.log").toString() : stated);
    if (System.getProperty(CONFIGURATION) == null) {
      System.setProperty(CONFIGURATION, "medallion-log4j2.properties");
    }
    if (Progress.isOnTerminal()) {
      System.setProperty("medallion.erase", Progress.ERASE_LINE);
    }
  }

  static String path() {
    return System.getProperty(PROPERTY, "the log");
  }

  private static Path folder() {
    String state = System.getenv("XDG_STATE_HOME");
    try {
      return Files.createDirectories(
          (state == null
                  ? Path.of(System.getProperty("user.home"), ".local", "state")
                  : Path.of(state))
              .resolve("medallion"));
    } catch (IOException noHome) {
      return Path.of(
          System.getProperty("java.io.tmpdir"), "medallion-" + System.getProperty("user.name"));
    }
  }
}
