package dev.medallion.connectors.delta;

import dev.medallion.connectors.internal.OptionChecks;
import dev.medallion.connectors.internal.delta.DeltaReadOptions;
import dev.medallion.connectors.internal.spark.DeltaTableState;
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
import java.util.function.Function;
import org.apache.spark.sql.Dataset;
import org.apache.spark.sql.Row;

/** Reads a Delta table: its rows now or at an earlier version, its appends, or its change feed. */
public final class DeltaExtractor implements DataExtractor {
  private static final Option<String> PATH =
      Option.location("path").required().describedAs("The table's folder.");

  @Override
  public String sourceType() {
    return "delta";
  }

  @Override
  public List<Option<?>> options() {
    return OptionChecks.concat(List.of(PATH), DeltaReadOptions.OPTIONS);
  }

  @Override
  public ValidationResult validateConfig(Settings settings) {
    return settings.check(options()).and(DeltaReadOptions.validate(settings));
  }

  @Override
  public Records extract(Settings settings, RunContext context) {
    Map<String, String> options = DeltaReadOptions.forBatch(settings, context.config().timeZone());
    return records(
        context.spark().read().format("delta").options(options)::load, settings, context);
  }

  @Override
  public Records extractStream(Settings settings, RunContext context) {
    Map<String, String> options = DeltaReadOptions.forStream(settings, context.config().timeZone());
    return records(
        context.spark().readStream().format("delta").options(options)::load, settings, context);
  }

  /** The key is not the path, so that a table which was moved whole is still the same table. */
  @Override
  public Map<String, String> identify(Settings settings, RunContext context) {
    return Map.of("its Delta table", existing(settings, context).id());
  }

  private static DeltaTableState existing(Settings settings, RunContext context) {
    DeltaTableState table = DeltaTableState.of(context.spark(), settings.get(PATH));
    if (!table.exists()) {
      throw new MedallionException(
          "There is no Delta table at "
              + table.location()
              + ". Name the folder that holds _delta_log.");
    }
    return table;
  }

  private Records records(
      Function<String, Dataset<Row>> reader, Settings settings, RunContext context) {
    return new Records(
        reader.apply(existing(settings, context).location()), Lineage.start(sourceType(), context));
  }
}
