package dev.medallion.connectors.database;

import dev.medallion.connectors.database.internal.DatabaseDialect;
import dev.medallion.connectors.database.internal.JdbcConnectionOptions;
import dev.medallion.connectors.database.internal.JdbcEndpoint;
import dev.medallion.connectors.database.internal.TableName;
import dev.medallion.connectors.database.internal.write.LedgerTable;
import dev.medallion.connectors.database.internal.write.SinkDialect;
import dev.medallion.connectors.database.internal.write.SinkEndpoint;
import dev.medallion.connectors.database.internal.write.TableLoad;
import dev.medallion.framework.BatchMark;
import dev.medallion.framework.DataLoader;
import dev.medallion.framework.Load;
import dev.medallion.framework.LoadResult;
import dev.medallion.framework.RunContext;
import dev.medallion.framework.WriteMode;
import dev.medallion.framework.config.Option;
import dev.medallion.framework.config.Settings;
import dev.medallion.framework.config.ValidationResult;
import java.util.EnumSet;
import java.util.List;
import java.util.Optional;
import java.util.Set;
import java.util.UUID;
import org.apache.spark.sql.Dataset;
import org.apache.spark.sql.Row;

/** Loads a table of either database, each batch exactly once. */
abstract class DatabaseLoader implements DataLoader {
  private static final Option<TableName> TABLE =
      Option.text("table")
          .as("table name", TableName::parse)
          .required()
          .describedAs("The table, or `schema.table`. It is created when absent.");
  private static final Option<Long> MAX_CONNECTIONS =
      Option.whole("max-connections", 1, 10_000)
          .describedAs(
              "Most tasks that write at once, each on a connection of its own. By default, as many as Spark runs.");
  private static final List<Option<?>> OPTIONS = JdbcConnectionOptions.and(TABLE, MAX_CONNECTIONS);

  private final DatabaseDialect dialect;

  private final SinkDialect.Factory sinks;

  DatabaseLoader(DatabaseDialect dialect, SinkDialect.Factory sinks) {
    this.sinks = sinks;
    this.dialect = dialect;
  }

  @Override
  public String sinkType() {
    return dialect.type();
  }

  @Override
  public List<Option<?>> options() {
    return OPTIONS;
  }

  @Override
  public Set<WriteMode> writeModes() {
    return EnumSet.allOf(WriteMode.class);
  }

  @Override
  public ValidationResult validateConfig(Settings settings) {
    return settings.check(OPTIONS).and(JdbcConnectionOptions.check(dialect, settings));
  }

  @Override
  public LoadResult load(Load load, Settings settings, RunContext context) {
    JdbcEndpoint endpoint = JdbcConnectionOptions.endpoint(dialect, settings, context.vault());
    TableName table = settings.get(TABLE);
    Dataset<Row> rows =
        settings
            .find(MAX_CONNECTIONS)
            .map(most -> load.rows().coalesce(most.intValue()))
            .orElse(load.rows());
    Load limited = new Load(rows, load.mode(), load.keys(), load.batch(), load.deadLetters());
    BatchMark mark =
        load.batch()
            .orElseGet(
                () ->
                    new BatchMark(
                        context.config().id() + " (one-off loads)",
                        UUID.randomUUID().toString(),
                        0,
                        ""));
    return endpoint.call(
        "load " + table,
        session ->
            new TableLoad(new SinkEndpoint(endpoint, sinks), session, table, limited, mark).run());
  }

  /** A table that is gone holds no batch, whatever the ledger remembers of it. */
  @Override
  public Optional<BatchMark> lastBatch(String job, Settings settings, RunContext context) {
    return JdbcConnectionOptions.endpoint(dialect, settings, context.vault())
        .call(
            "read the ledger of " + settings.get(TABLE),
            session -> {
              TableName table = session.resolve(settings.get(TABLE));
              return session.columns(table).isEmpty()
                  ? Optional.empty()
                  : new LedgerTable(session, table).last(job);
            });
  }

  @Override
  public boolean keepsLedger() {
    return true;
  }
}
