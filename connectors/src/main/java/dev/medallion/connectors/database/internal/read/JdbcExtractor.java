package dev.medallion.connectors.database.internal.read;

import dev.medallion.connectors.database.internal.DatabaseDialect;
import dev.medallion.framework.DataExtractor;
import dev.medallion.framework.config.Option;
import dev.medallion.framework.config.Settings;
import dev.medallion.framework.config.ValidationResult;
import java.util.List;

/** The type and the options of a database source, whether it queries a table or follows a log. */
public abstract class JdbcExtractor implements DataExtractor {
  protected final DatabaseDialect dialect;

  protected JdbcExtractor(DatabaseDialect dialect) {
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
}
