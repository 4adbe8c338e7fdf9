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
import java.util.List;
import java.util.Map;

/** Reads a table or a query of either database. */
abstract class DatabaseExtractor implements DataExtractor {
  private final DatabaseDialect dialect;

  DatabaseExtractor(DatabaseDialect dialect) {
    this.dialect = dialect;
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
        DatabaseSource.open(dialect, settings, context).batch(context.spark()),
        Lineage.start(sourceType(), context));
  }

  @Override
  public Records extractStream(Settings settings, RunContext context) {
    return new Records(
        DatabaseSource.open(dialect, settings, context).stream(context.spark()),
        Lineage.start(sourceType(), context));
  }

  @Override
  public Map<String, String> identify(Settings settings, RunContext context) {
    return DatabaseSource.open(dialect, settings, context).identity();
  }
}
