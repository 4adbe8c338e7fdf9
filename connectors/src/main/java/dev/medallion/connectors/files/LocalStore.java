package dev.medallion.connectors.files;

import dev.medallion.framework.RunContext;
import dev.medallion.framework.config.Option;
import dev.medallion.framework.config.Settings;
import java.util.List;
import org.apache.spark.sql.SparkSession;

/** Files on a disk, or in any file system that the session's Hadoop settings already reach. */
final class LocalStore implements Store {
  private static final Option<String> PATH =
      Option.location("path")
          .required()
          .describedAs("A folder. A source may also name one file, or a glob such as `in/*.csv`.");

  @Override
  public List<Option<?>> options() {
    return List.of(PATH);
  }

  @Override
  public void check(Settings settings) {
    if (location(settings).matches("(?i)https?://.*")) {
      throw settings.invalid(
          PATH, "a web address cannot be read. Download the file, and give its path.");
    }
  }

  @Override
  public String location(Settings settings) {
    return settings.get(PATH);
  }

  @Override
  public Option<?> locatedBy(Settings settings) {
    return PATH;
  }

  @Override
  public boolean isOnThisMachine(Settings settings) {
    return !location(settings).matches("(?!file:)[a-zA-Z][\\w+.-]+:/.*");
  }

  @Override
  public void connect(Settings settings, SparkSession spark, RunContext context) {
    // The session's own settings are all that is needed.
  }
}
