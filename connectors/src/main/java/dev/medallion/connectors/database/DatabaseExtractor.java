package dev.medallion.connectors.database;

import dev.medallion.connectors.database.internal.DatabaseDialect;
import dev.medallion.connectors.database.internal.read.DatabaseSource;
import dev.medallion.connectors.database.internal.read.JdbcSourceOptions;
import dev.medallion.framework.DataExtractor;
import dev.medallion.framework.Lineage;
import dev.medallion.framework.Records;
import dev.medallion.framework.RunContext;
import dev.medallion.framework.config.Option;
import dev.medallion.framework.config.Settings;
import dev.medallion.framework.config.ValidationResult;
import dev.medallion.framework.internal.source.FlagsMalformedRows;
import java.util.List;
import java.util.Map;

/** Reads a table or a query of either database. */
class DatabaseExtractor implements DataExtractor, FlagsMalformedRows {
  private final DatabaseDialect dialect;
  private final java.util.function.UnaryOperator<DatabaseSource> variant;

  DatabaseExtractor(DatabaseDialect dialect) {
    this(dialect, source -> source);
  }

  private DatabaseExtractor(
      DatabaseDialect dialect, java.util.function.UnaryOperator<DatabaseSource> variant) {
    this.dialect = dialect;
    this.variant = variant;
  }

  @Override
  public DataExtractor flaggingMalformedRows() {
    return new DatabaseExtractor(dialect, DatabaseSource::flaggingMalformedRows);
  }

  @Override
  public String sourceType() {
    return dialect.type();
  }

  @Override
  public List<Option<?>> options() {
    return JdbcSourceOptions.ALL;
  }

  @Override
  public ValidationResult validateConfig(Settings settings) {
    return JdbcSourceOptions.check(dialect, settings);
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
