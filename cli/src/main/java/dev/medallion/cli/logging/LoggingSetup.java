package dev.medallion.cli.logging;

import static java.nio.charset.StandardCharsets.UTF_8;

import dev.medallion.framework.PipelineConfig;
import dev.medallion.framework.internal.RemedyArguments;
import dev.medallion.framework.internal.SensitiveFailures;
import java.io.PrintStream;
import java.nio.file.Path;
import org.apache.logging.log4j.core.config.ConfigurationFactory;

/** Where the log goes. This is settled before any class asks for a logger. */
public final class LoggingSetup {
  private static final String PROPERTY = "medallion.log";

  private static final String MASKS_VALUES = "medallion.log.masksValues";
  private static final String FILE = "medallion.log.pipelineFile";
  private static final String OVERRIDES = "medallion.log.overrides";

  private LoggingSetup() {}

  /**
   * From here on, keeps exceptions' messages out of the log if the pipeline has sensitive columns,
   * and completes the remedies in it.
   */
  public static void follow(PipelineConfig config, RemedyArguments arguments) {
    System.setProperty(FILE, arguments.file());
    System.setProperty(OVERRIDES, arguments.overrides());
    System.setProperty(MASKS_VALUES, Boolean.toString(SensitiveFailures.applyTo(config)));
  }

  public static boolean masksValues() {
    return Boolean.getBoolean(MASKS_VALUES);
  }

  static RemedyArguments remedyArguments() {
    return new RemedyArguments(
        System.getProperty(FILE, RemedyArguments.UNKNOWN.file()),
        System.getProperty(OVERRIDES, ""));
  }

  public static void configure() {
    // Whoever brings a configuration of Log4j keeps it, and spark-submit brings the cluster's.
    if (System.getProperty("log4j2.configurationFile") != null
        || Boolean.getBoolean("SPARK_SUBMIT")) {
      return;
    }
    try {
      apply(LogSettings.of(System.getenv()));
    } catch (IllegalArgumentException mistake) {
      System.err.println(mistake.getMessage());
      System.exit(picocli.CommandLine.ExitCode.USAGE);
    }
  }

  public static String path() {
    return System.getProperty(PROPERTY, "the log");
  }

  private static void apply(LogSettings settings) {
    if (settings.file().isPresent()) {
      System.setProperty(PROPERTY, settings.file().map(Path::toString).get());
    } else {
      // A bar that redraws itself would break into the entries.
      System.clearProperty("medallion.terminal");
      if (settings.format() == LogSettings.Format.JSON) {
        System.setErr(new PrintStream(new LoggingOutputStream(), true, UTF_8));
      }
    }
    ConfigurationFactory.setConfigurationFactory(new LogConfiguration.Factory(settings));
  }
}
