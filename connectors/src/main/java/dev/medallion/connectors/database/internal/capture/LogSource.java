package dev.medallion.connectors.database.internal.capture;

import static java.nio.charset.StandardCharsets.UTF_8;

import com.google.common.hash.Hashing;
import dev.medallion.connectors.database.internal.DatabaseDialect;
import dev.medallion.connectors.database.internal.JdbcConnectionOptions;
import dev.medallion.connectors.database.internal.JdbcEndpoint;
import dev.medallion.connectors.database.internal.JdbcSession;
import dev.medallion.connectors.database.internal.SourceColumn;
import dev.medallion.connectors.database.internal.TableName;
import dev.medallion.connectors.database.internal.postgres.PostgresDialect;
import dev.medallion.connectors.database.internal.read.DatabaseSource;
import dev.medallion.connectors.database.internal.read.JdbcSourceOptions;
import dev.medallion.framework.RunContext;
import dev.medallion.framework.config.Settings;
import dev.medallion.framework.internal.source.SchemaChangedException;
import java.sql.SQLException;
import java.util.List;
import java.util.Locale;
import java.util.Optional;
import org.apache.commons.lang3.StringUtils;

/** The source of one bronze table that follows a log. Making one touches no system. */
record LogSource(String job, DatabaseDialect dialect, Settings settings, RunContext context) {
  private static final int LONGEST_NAME = 63;
  private static final int DIGEST_LENGTH = 8;

  /** The table as its database's catalog has it now. */
  record Catalog(TableName table, List<SourceColumn> columns, TableShape shape, String identity) {
    /** Has the job start again if the table has other columns or another key by now. */
    void requireSameColumns(Catalog now) {
      if (!columns.equals(now.columns) || !shape.key().equals(now.shape.key())) {
        throw new SchemaChangedException(
            "The columns of "
                + table
                + " have changed. The next attempt reads them as they are now.");
      }
    }
  }

  /** Work on the log, through a connection of its own. */
  interface LogFunction<T> {
    T on(DatabaseLog log, JdbcSession session) throws SQLException;
  }

  /** The same without a result. */
  interface LogAction {
    void on(DatabaseLog log, JdbcSession session) throws SQLException;
  }

  TableName table() {
    return settings.get(JdbcSourceOptions.TABLE);
  }

  /** Equal for the tables that one reader serves. MySQL has no slot for them to share. */
  String group() {
    return isPostgres() ? JdbcConnectionOptions.address(dialect, settings) + " " + slot() : job;
  }

  String publication() {
    return settings.find(JdbcSourceOptions.PUBLICATION).orElseGet(this::slot);
  }

  DatabaseLog log() {
    return logAt(endpoint());
  }

  private DatabaseLog logAt(JdbcEndpoint endpoint) {
    return isPostgres() ? new PostgresLog(endpoint, slot(), publication()) : new MySqlLog(endpoint);
  }

  <T> T call(LogFunction<T> work) {
    JdbcEndpoint endpoint = endpoint();
    return endpoint.call("follow " + table(), session -> work.on(logAt(endpoint), session));
  }

  void run(LogAction work) {
    call(
        (log, session) -> {
          work.on(log, session);
          return true;
        });
  }

  Catalog catalog(DatabaseLog log, JdbcSession session) throws SQLException {
    TableName table = session.resolve(table());
    if (session.columns(table).isEmpty()) {
      throw DatabaseSource.missing(session, table);
    }
    return new Catalog(
        table,
        log.columns(session, table),
        log.shape(session, table),
        log.identity(session, table));
  }

  /**
   * Why the log cannot be read on from a position.
   *
   * @param identity that of the log in which the position counts
   */
  Optional<String> whyLost(
      DatabaseLog log,
      JdbcSession session,
      Optional<DatabaseLog.Extent> extent,
      String identity,
      long position)
      throws SQLException {
    if (extent.isEmpty()) {
      return Optional.of(
          log.label() + " was dropped or invalidated, so changes to " + table() + " are lost.");
    }
    if (!log.identity(session, session.resolve(table())).equals(identity)) {
      return Optional.of(whyReplaced());
    }
    if (position < extent.get().first() || position > extent.get().last()) {
      return Optional.of(
          "it has read %s up to %s, but %s now reaches from %s to %s, so changes are lost."
              .formatted(
                  table(),
                  log.format().apply(position),
                  log.label(),
                  log.format().apply(extent.get().first()),
                  log.format().apply(extent.get().last())));
    }
    return Optional.empty();
  }

  String whyReplaced() {
    return "its position no longer counts for "
        + table()
        + ": the table, its publication or its server was replaced.";
  }

  boolean readsZeroDatesAsNull() {
    return endpoint()
        .properties()
        .getOrDefault("zeroDateTimeBehavior", "")
        .matches("(?i)convert_?to_?null");
  }

  private JdbcEndpoint endpoint() {
    return JdbcConnectionOptions.endpoint(dialect, settings, context.vault());
  }

  private boolean isPostgres() {
    return dialect instanceof PostgresDialect;
  }

  /** A slot serves one database, and its name counts in the whole server. */
  private String slot() {
    String database = JdbcConnectionOptions.address(dialect, settings).replaceFirst(".*[/:]", "");
    String name = "medallion_" + context.config().id() + "_" + database;
    String plain = name.toLowerCase(Locale.ROOT).replaceAll("[^a-z0-9_]", "_");
    String digest = Hashing.sha256().hashString(name, UTF_8).toString().substring(0, DIGEST_LENGTH);
    return settings
        .find(JdbcSourceOptions.SLOT)
        .orElse(
            plain.equals(name) && name.length() <= LONGEST_NAME
                ? name
                : StringUtils.left(plain, LONGEST_NAME - DIGEST_LENGTH - 1) + "_" + digest);
  }
}
