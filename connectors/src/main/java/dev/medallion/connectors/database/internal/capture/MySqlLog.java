package dev.medallion.connectors.database.internal.capture;

import dev.medallion.connectors.database.internal.CatalogIndex;
import dev.medallion.connectors.database.internal.JdbcEndpoint;
import dev.medallion.connectors.database.internal.JdbcSession;
import dev.medallion.connectors.database.internal.SourceColumn;
import dev.medallion.connectors.database.internal.TableName;
import dev.medallion.connectors.database.internal.read.DatabaseSource;
import dev.medallion.framework.MedallionException;
import java.sql.SQLException;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.Optional;
import java.util.Set;
import java.util.TreeMap;

/** MySQL's binary log. The server keeps it by age, and knows nothing of its readers. */
record MySqlLog(JdbcEndpoint endpoint) implements DatabaseLog {
  private static final int SYNTAX_ERROR = 1064;
  private static final int LOCK_WAIT_TIMEOUT = 1205;
  private static final Set<Integer> DENIED = Set.of(1044, 1045, 1142, 1227);
  private static final long FIRST_OFFSET = 4;

  /** Writers queue behind a lock that is waiting, so it does not wait long. */
  private static final int LOCK_WAIT_SECONDS = 5;

  private static final String VARIABLES =
      """
      SHOW GLOBAL VARIABLES WHERE variable_name IN ('version', 'log_bin', 'binlog_format',
        'binlog_row_image', 'binlog_row_value_options', 'innodb_native_foreign_keys',
        'log_replica_updates', 'log_slave_updates')
      """;
  private static final String CASCADES =
      """
      SELECT constraint_name FROM information_schema.referential_constraints
      WHERE constraint_schema = ? AND table_name = ?
        AND (delete_rule IN ('CASCADE', 'SET NULL') OR update_rule IN ('CASCADE', 'SET NULL'))
      """;
  private static final String PARTS =
      """
      SELECT concat('column ', column_name), column_type, '',
        column_default IS NOT NULL OR is_nullable = 'NO' OR extra <> ''
      FROM information_schema.columns WHERE table_schema = ? AND table_name = ?
      """;

  /** Where the server is writing, and which databases it logs. */
  private record Status(String file, long offset, List<String> only, List<String> ignored) {
    long position() {
      return BinlogPosition.in(file, offset).number();
    }

    String log() {
      return file.substring(0, file.lastIndexOf('.'));
    }
  }

  @Override
  public String label() {
    return "the binary log";
  }

  @Override
  public PositionFormat format() {
    return position -> BinlogPosition.of(position).toString();
  }

  @Override
  public void check(JdbcSession session, TableName table) throws SQLException {
    Map<String, String> server = new HashMap<>();
    session
        .list(VARIABLES, row -> Map.entry(row.getString(1), row.getString(2)))
        .forEach(variable -> server.put(variable.getKey(), variable.getValue()));
    String version = server.getOrDefault("version", "");
    if (version.contains("MariaDB") || version.startsWith("5.")) {
      throw new MedallionException(
          "capture = log needs MySQL 8.0.23 or later, and this server is " + version + ".");
    }
    SetupAdvice setup = new SetupAdvice();
    setup.require(
        "ON".equals(server.get("log_bin")),
        "the server writes no binary log",
        "/* Take skip-log-bin out of the server's options, and restart it. */");
    new TreeMap<>(
            Map.of(
                "binlog_format", "ROW", "binlog_row_image", "FULL", "binlog_row_value_options", ""))
        .forEach(
            (name, wanted) ->
                setup.require(
                    wanted.equals(server.getOrDefault(name, wanted)),
                    name + " is " + server.get(name),
                    "SET PERSIST %s = '%s';".formatted(name, wanted)));
    setup.require(
        isAllowed(session, "SHOW REPLICAS") && isAllowed(session, "SHOW BINARY LOGS"),
        "the user may not read the binary log",
        "GRANT REPLICATION SLAVE, REPLICATION CLIENT ON *.* TO " + user(session) + ";");
    setup.throwIfNeeded();
    setup.require(
        "ON".equals(server.getOrDefault("log_replica_updates", server.get("log_slave_updates")))
            || session.list("SHOW REPLICA STATUS", row -> true).isEmpty(),
        "the server is a replica that does not log what it replicates",
        "/* Put log-replica-updates = ON in the server's options, and restart it. */");
    setup.throwIfNeeded();
    checkTable(session, table, "OFF".equals(server.get("innodb_native_foreign_keys")));
  }

  private static void checkTable(JdbcSession session, TableName table, boolean logsCascades)
      throws SQLException {
    List<String> engine =
        session.strings(
            "SELECT coalesce(engine, '') FROM information_schema.tables WHERE table_schema = ? AND table_name = ?",
            table.schema(),
            table.name());
    if (engine.isEmpty()) {
      throw DatabaseSource.missing(session, table);
    }
    if (!engine.contains("InnoDB")) {
      throw new MedallionException(
          table + " is not an InnoDB table, so it has no exact snapshot. Read it without capture.");
    }
    Status status = status(session);
    if (status.ignored.contains(table.schema())
        || !(status.only.contains("") || status.only.contains(table.schema()))) {
      throw new MedallionException(
          "The server's binlog-do-db or binlog-ignore-db leaves "
              + table.schema()
              + " out of the binary log. Change that option, and restart the server.");
    }
    List<String> cascades = session.strings(CASCADES, table.schema(), table.name());
    if (!logsCascades && !cascades.isEmpty()) {
      throw new MedallionException(
          "The foreign keys %s change rows of %s by CASCADE or SET NULL, which this server does not log. Use MySQL 9.6 or later without innodb_native_foreign_keys, make them RESTRICT, or read the table without capture."
              .formatted(cascades, table));
    }
  }

  @Override
  public List<SourceColumn> columns(JdbcSession session, TableName table) throws SQLException {
    return session.describe(session.quote(table));
  }

  /** The log has all the old values of a row, so an invisible key is as good as none. */
  @Override
  public TableShape shape(JdbcSession session, TableName table) throws SQLException {
    List<String> visible = columns(session, table).stream().map(SourceColumn::name).toList();
    List<String> key =
        CatalogIndex.read(session, table).stream()
            .filter(index -> index.name().equals("PRIMARY"))
            .map(CatalogIndex::columns)
            .filter(visible::containsAll)
            .findFirst()
            .orElse(List.of());
    return new TableShape(key, "", TableShape.parts(session, PARTS, table.schema(), table.name()));
  }

  @Override
  public String identity(JdbcSession session, TableName table) throws SQLException {
    return session.strings("SELECT @@server_uuid").get(0)
        + "/"
        + status(session).log()
        + "/"
        + table;
  }

  @Override
  public Optional<Extent> extent(JdbcSession session) throws SQLException {
    String oldest = session.strings("SHOW BINARY LOGS").get(0);
    return Optional.of(new Extent(BinlogPosition.in(oldest, FIRST_OFFSET).number(), end(session)));
  }

  @Override
  public long end(JdbcSession session) throws SQLException {
    return status(session).position();
  }

  /** The table is locked against writers for the moment in which its position is read. */
  @Override
  public SnapshotPoint beginSnapshot(JdbcSession session, TableName table) throws SQLException {
    try (JdbcSession lock = endpoint.open()) {
      lock.execute("SET lock_wait_timeout = " + LOCK_WAIT_SECONDS + ", sql_mode = ''");
      session.beginSnapshot();
      SetupAdvice setup = new SetupAdvice();
      setup.require(
          isAllowed(lock, "FLUSH TABLES " + lock.quote(table) + " WITH READ LOCK"),
          "the user may not lock " + table + " for the moment in which its snapshot begins",
          "GRANT FLUSH_TABLES ON *.* TO %1$s; GRANT LOCK TABLES ON %2$s.* TO %1$s;"
              .formatted(user(lock), lock.quote(table.schema())));
      setup.throwIfNeeded();
      session.execute("START TRANSACTION WITH CONSISTENT SNAPSHOT");
      String definition =
          lock.list("SHOW CREATE TABLE " + lock.quote(table), row -> row.getString(2)).get(0);
      return new SnapshotPoint(end(lock), List.of(new LogReader.Ddl(table.schema(), definition)));
    } catch (SQLException e) {
      if (e.getErrorCode() != LOCK_WAIT_TIMEOUT) {
        throw e;
      }
      throw new MedallionException(
          MedallionException.Kind.TRANSIENT,
          "The snapshot of %s cannot begin, since a transaction has been writing it for over %d seconds. End that one: information_schema.innodb_trx lists those that are open, and XA RECOVER those that are prepared."
              .formatted(table, LOCK_WAIT_SECONDS),
          e);
    }
  }

  @Override
  public LogReader.Request request(
      JdbcSession session, List<TableName> tables, long after, List<LogReader.Ddl> definition)
      throws SQLException {
    return new LogReader.Request(endpoint, status(session).log(), "", tables, after, definition);
  }

  private static Status status(JdbcSession session) throws SQLException {
    JdbcSession.RowMapper<Status> status =
        row ->
            new Status(
                row.getString(1),
                row.getLong(2),
                List.of(row.getString(3).split(",")),
                List.of(row.getString(4).split(",")));
    try {
      return session.list("SHOW BINARY LOG STATUS", status).get(0);
    } catch (SQLException e) {
      if (e.getErrorCode() != SYNTAX_ERROR) {
        throw e;
      }
      // Its name before MySQL 8.2.
      return session.list("SHOW MASTER STATUS", status).get(0);
    }
  }

  /** Any other failure of a {@code SHOW} has a check of its own. */
  private static boolean isAllowed(JdbcSession session, String statement) throws SQLException {
    try {
      session.execute(statement);
      return true;
    } catch (SQLException e) {
      if (!DENIED.contains(e.getErrorCode()) && !statement.startsWith("SHOW")) {
        throw e;
      }
      return !DENIED.contains(e.getErrorCode());
    }
  }

  private static String user(JdbcSession session) throws SQLException {
    String user = session.strings("SELECT CURRENT_USER()").get(0);
    int at = user.lastIndexOf('@');
    return session.quote(user.substring(0, at)) + "@" + session.quote(user.substring(at + 1));
  }
}
