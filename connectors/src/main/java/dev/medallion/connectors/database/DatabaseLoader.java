package dev.medallion.connectors.database;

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
  private static final List<Option<?>> OPTIONS = ConnectionOptions.and(TABLE, MAX_CONNECTIONS);

  private final Dialect dialect;

  DatabaseLoader(Dialect dialect) {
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
    return settings.check(OPTIONS).and(ConnectionOptions.check(dialect, settings));
  }

  @Override
  public LoadResult load(Load load, Settings settings, RunContext context) {
    Endpoint endpoint = ConnectionOptions.endpoint(dialect, settings, context.vault());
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
        "load " + table, session -> new TableLoad(endpoint, session, table, limited, mark).run());
  }

  /** A table that is gone holds no batch, whatever the ledger remembers of it. */
  @Override
  public Optional<BatchMark> lastBatch(String job, Settings settings, RunContext context) {
    return ConnectionOptions.endpoint(dialect, settings, context.vault())
        .call(
            "read the ledger of " + settings.get(TABLE),
            session -> {
              TableName table = dialect.resolve(session, settings.get(TABLE));
              return dialect.columns(session, table).isEmpty()
                  ? Optional.empty()
                  : new Ledger(session, table).last(job);
            });
  }

  @Override
  public boolean keepsLedger() {
    return true;
  }
}
