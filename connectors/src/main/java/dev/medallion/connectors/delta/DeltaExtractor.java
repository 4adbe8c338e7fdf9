package dev.medallion.connectors.delta;

import dev.medallion.framework.DataExtractor;
import dev.medallion.framework.Lineage;
import dev.medallion.framework.MedallionException;
import dev.medallion.framework.Records;
import dev.medallion.framework.RunContext;
import dev.medallion.framework.config.Option;
import dev.medallion.framework.config.Settings;
import dev.medallion.framework.config.ValidationResult;
import java.util.List;
import java.util.Map;
import java.util.stream.Stream;

/** Reads a Delta table: its rows now or at an earlier version, its appends, or its change feed. */
public final class DeltaExtractor implements DataExtractor {
  private static final Option<String> PATH =
      Option.location("path").required().describedAs("The table's folder.");

  private static final List<Option<?>> OPTIONS =
      Stream.<Option<?>>concat(Stream.of(PATH), ReadOptions.OPTIONS.stream()).toList();

  @Override
  public String sourceType() {
    return "delta";
  }

  @Override
  public List<Option<?>> options() {
    return OPTIONS;
  }

  @Override
  public ValidationResult validateConfig(Settings settings) {
    return settings.check(OPTIONS).and(ReadOptions.validate(settings));
  }

  @Override
  public Records extract(Settings settings, RunContext context) {
    Map<String, String> options = ReadOptions.forBatch(settings, context.config().timeZone());
    String path = existing(settings, context).location();
    return new Records(
        context.spark().read().format("delta").options(options).load(path),
        Lineage.start(sourceType(), context));
  }

  @Override
  public Records extractStream(Settings settings, RunContext context) {
    Map<String, String> options = ReadOptions.forStream(settings, context.config().timeZone());
    String path = existing(settings, context).location();
    return new Records(
        context.spark().readStream().format("delta").options(options).load(path),
        Lineage.start(sourceType(), context));
  }

  /** The key is not the path, so that a table which was moved whole is still the same table. */
  @Override
  public Map<String, String> identify(Settings settings, RunContext context) {
    return Map.of("its Delta table", existing(settings, context).id());
  }

  private static TableState existing(Settings settings, RunContext context) {
    TableState table = TableState.of(context.spark(), settings.get(PATH));
    if (!table.exists()) {
      throw new MedallionException(
          "There is no Delta table at "
              + table.location()
              + ". Name the folder that holds _delta_log.");
    }
    return table;
  }
}
