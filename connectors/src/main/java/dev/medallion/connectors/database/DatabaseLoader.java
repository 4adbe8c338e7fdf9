package dev.medallion.connectors.database;

import dev.medallion.connectors.database.internal.DatabaseDialect;
import dev.medallion.connectors.database.internal.JdbcConnectionOptions;
import dev.medallion.connectors.database.internal.JdbcEndpoint;
import dev.medallion.connectors.database.internal.TableName;
import dev.medallion.connectors.database.internal.write.SinkDialect;
import dev.medallion.connectors.database.internal.write.SinkEndpoint;
import dev.medallion.connectors.database.internal.write.StreamWriter;
import dev.medallion.connectors.database.internal.write.TableLoad;
import dev.medallion.connectors.database.internal.write.TargetCheck;
import dev.medallion.connectors.database.internal.write.TargetTable;
import dev.medallion.framework.BatchMark;
import dev.medallion.framework.DataLoader;
import dev.medallion.framework.Load;
import dev.medallion.framework.LoadResult;
import dev.medallion.framework.RunContext;
import dev.medallion.framework.WriteMode;
import dev.medallion.framework.config.Option;
import dev.medallion.framework.config.Settings;
import dev.medallion.framework.config.ValidationResult;
import dev.medallion.framework.internal.commit.JobAwareLoader;
import java.util.EnumSet;
import java.util.List;
import java.util.Optional;
import java.util.Set;
import java.util.UUID;
import org.apache.spark.sql.Dataset;
import org.apache.spark.sql.Row;

/** Loads a table of either database, each batch exactly once. */
class DatabaseLoader implements JobAwareLoader {
  private static final Option<TableName> TABLE =
      Option.text("table")
          .as("table name", TableName::parse)
          .required()
          .describedAs("The table, or `schema.table`. It is created when absent.");
  private static final Option<Long> MAX_CONNECTIONS =
      Option.whole("max-connections", 1, 10_000)
          .describedAs(
              "Most tasks that write at once, each on a connection of its own. By default, as many as Spark runs.");
  private static final Option<Boolean> VERIFY_ROWS =
      Option.flag("verify-rows")
          .orElse(true)
          .describedAs(
              "Whether a stream stops when the table has lost rows that it was given. Turn it off where others delete or update them on purpose.");
  private static final List<Option<?>> OPTIONS =
      JdbcConnectionOptions.and(TABLE, MAX_CONNECTIONS, VERIFY_ROWS);

  private final DatabaseDialect dialect;
  private final SinkDialect.Factory sinks;
  private final boolean forJob;
  private final boolean forMirror;

  DatabaseLoader(DatabaseDialect dialect, SinkDialect.Factory sinks) {
    this(dialect, sinks, false, false);
  }

  private DatabaseLoader(
      DatabaseDialect dialect, SinkDialect.Factory sinks, boolean forJob, boolean forMirror) {
    this.dialect = dialect;
    this.sinks = sinks;
    this.forJob = forJob;
    this.forMirror = forMirror;
  }

  @Override
  public DataLoader forJob() {
    return new DatabaseLoader(dialect, sinks, true, forMirror);
  }

  @Override
  public DataLoader forMirror() {
    return new DatabaseLoader(dialect, sinks, forJob, true);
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
    // A batch flow has no position. Its runs are independent, and may overlap.
    StreamWriter writer =
        forJob && !mark.position().isEmpty()
            ? new StreamWriter(mark.job(), context.runId(), forMirror, settings.get(VERIFY_ROWS))
            : null;
    return endpoint.call(
        "load " + table,
        session ->
            new TableLoad(
                    new SinkEndpoint(endpoint, sinks, session.resolve(table), writer),
                    session,
                    limited,
                    mark)
                .run());
  }

  @Override
  public Optional<BatchMark> lastBatch(String job, Settings settings, RunContext context) {
    return JdbcConnectionOptions.endpoint(dialect, settings, context.vault())
        .call(
            "read the ledger of " + settings.get(TABLE),
            session -> {
              TargetTable target =
                  new TargetTable(session, sinks.on(session), session.resolve(settings.get(TABLE)));
              return new TargetCheck(target).lastBatch(job, forJob && settings.get(VERIFY_ROWS));
            });
  }

  @Override
  public boolean keepsLedger() {
    return true;
  }
}
