package dev.medallion.connectors.database;

import dev.medallion.connectors.database.internal.DatabaseDialect;
import dev.medallion.connectors.database.internal.capture.LogExtractor;
import dev.medallion.connectors.database.internal.read.DatabaseSource;
import dev.medallion.connectors.database.internal.read.JdbcExtractor;
import dev.medallion.connectors.database.internal.read.JdbcSourceOptions;
import dev.medallion.framework.DataExtractor;
import dev.medallion.framework.Lineage;
import dev.medallion.framework.Records;
import dev.medallion.framework.RunContext;
import dev.medallion.framework.Source;
import dev.medallion.framework.config.Settings;
import dev.medallion.framework.config.ValidationResult;
import dev.medallion.framework.internal.source.FlagsMalformedRows;
import dev.medallion.framework.internal.source.FollowsLog;
import java.util.Map;
import java.util.Optional;
import java.util.function.Supplier;
import java.util.function.UnaryOperator;

/** Reads a table or a query of either database. */
class DatabaseExtractor extends JdbcExtractor implements FlagsMalformedRows, FollowsLog.Capable {
  private final UnaryOperator<DatabaseSource> variant;

  DatabaseExtractor(DatabaseDialect dialect) {
    this(dialect, source -> source);
  }

  private DatabaseExtractor(DatabaseDialect dialect, UnaryOperator<DatabaseSource> variant) {
    super(dialect);
    this.variant = variant;
  }

  @Override
  public DataExtractor flaggingMalformedRows() {
    return new DatabaseExtractor(dialect, DatabaseSource::flaggingMalformedRows);
  }

  @Override
  public Optional<DataExtractor> followingLog(
      String table, Settings settings, Supplier<Map<String, Source>> bronze) {
    return settings.has(JdbcSourceOptions.CAPTURE)
        ? Optional.of(new LogExtractor(dialect, table, bronze))
        : Optional.empty();
  }

  @Override
  public ValidationResult validateConfig(Settings settings) {
    ValidationResult result = super.validateConfig(settings);
    return settings.has(JdbcSourceOptions.CAPTURE)
        ? result.and(
            ValidationResult.of(
                settings.problem(
                    JdbcSourceOptions.CAPTURE, "works only in the source of a bronze table.")))
        : result;
  }

  @Override
  public Records extract(Settings settings, RunContext context) {
    return new Records(
        variant.apply(DatabaseSource.open(dialect, settings, context)).batch(context.spark()),
        Lineage.start(sourceType(), context));
  }

  @Override
  public Records extractStream(Settings settings, RunContext context) {
    return new Records(
        variant.apply(DatabaseSource.open(dialect, settings, context)).stream(context.spark()),
        Lineage.start(sourceType(), context));
  }

  @Override
  public Map<String, String> identify(Settings settings, RunContext context) {
    return DatabaseSource.open(dialect, settings, context).identity();
  }
}
