package dev.medallion.connectors.database.internal.capture;

import com.google.common.util.concurrent.Uninterruptibles;
import dev.medallion.connectors.database.internal.CatalogColumn;
import dev.medallion.connectors.database.internal.JdbcEndpoint;
import dev.medallion.connectors.database.internal.JdbcSession;
import dev.medallion.connectors.database.internal.SourceColumn;
import dev.medallion.connectors.database.internal.SqlFailures;
import dev.medallion.connectors.database.internal.TableName;
import dev.medallion.connectors.database.internal.read.DatabaseSource;
import dev.medallion.framework.MedallionException;
import dev.medallion.framework.internal.Remedy;
import java.sql.SQLException;
import java.time.Duration;
import java.util.ArrayList;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.Optional;
import java.util.UUID;
import org.postgresql.replication.LogSequenceNumber;
import org.slf4j.Logger;
import org.slf4j.LoggerFactory;

/** PostgreSQL's write-ahead log, through a logical replication slot and a publication. */
record PostgresLog(JdbcEndpoint endpoint, String slot, String publication) implements DatabaseLog {
  private static final Logger LOG = LoggerFactory.getLogger(PostgresLog.class);
  private static final String NO_FREE_SLOT = "53400";
  private static final String TOO_MANY_CONNECTIONS = "53300";
  private static final int LEAST_VERSION = 140_000;

  /** The tables of a process take turns, so that one spare slot serves them all. */
  private static final Object SLOTS = new Object();

  private static final String SERVER =
      """
      SELECT current_setting('server_version_num')::int, pg_is_in_recovery(),
        current_setting('wal_level') = 'logical',
        rolsuper OR rolreplication OR EXISTS (SELECT FROM pg_roles r
          WHERE r.rolname = 'rds_replication' AND pg_has_role(r.oid, 'member')),
        quote_ident(current_user)
      FROM pg_roles WHERE rolname = current_user
      """;
  private static final String TABLE =
      """
      SELECT c.relkind IN ('r', 'p') AND c.relpersistence = 'p'
          AND (c.relkind = 'p' OR NOT EXISTS (SELECT FROM pg_inherits WHERE inhparent = c.oid))
          AND NOT EXISTS (SELECT FROM pg_partition_tree(c.oid) t JOIN pg_class p ON p.oid = t.relid
            WHERE p.relkind = 'f' OR p.relpersistence <> 'p'),
        has_table_privilege(c.oid, 'SELECT') AND has_schema_privilege(c.relnamespace, 'USAGE'),
        row_security_active(c.oid)
      FROM pg_class c JOIN pg_namespace n ON n.oid = c.relnamespace
      WHERE n.nspname = ? AND c.relname = ?
      """;

  /** The columns by which the log names an old row of the table {@code c}, as an array. */
  private static final String KEY_COLUMNS =
      """
      ARRAY(SELECT a.attname FROM pg_index i
          CROSS JOIN unnest(i.indkey) WITH ORDINALITY k (attnum, place)
          JOIN pg_attribute a ON a.attrelid = i.indrelid AND a.attnum = k.attnum
        WHERE i.indrelid = c.oid AND i.indimmediate AND k.place <= i.indnkeyatts
          AND CASE c.relreplident
            WHEN 'i' THEN i.indisreplident WHEN 'n' THEN false ELSE i.indisprimary END
        ORDER BY k.place)
      """;

  private static final String KEY =
      "SELECT unnest(%s) FROM pg_class c WHERE c.oid = ?::regclass".formatted(KEY_COLUMNS);

  /** A partition is logged by its own key, which must have the columns of the table's. */
  private static final String WITHOUT_IDENTITY =
      """
      WITH root AS (SELECT c.oid, %1$s AS key FROM pg_class c WHERE c.oid = ?::regclass)
      SELECT c.relnamespace::regnamespace || '.' || quote_ident(c.relname) FROM root, pg_class c
      WHERE c.relkind = 'r' AND c.relreplident <> 'f'
        AND c.oid IN (SELECT root.oid UNION SELECT relid::oid FROM pg_partition_tree(root.oid))
        AND NOT (cardinality(root.key) > 0 AND %1$s @> root.key)
      """
          .formatted(KEY_COLUMNS);

  private static final String DEFERRABLE_KEY =
      """
      SELECT 1 FROM pg_class c JOIN pg_index d ON d.indrelid = c.oid
      WHERE c.oid = ?::regclass AND d.indisunique AND NOT d.indimmediate AND cardinality(%s) = 0
      """
          .formatted(KEY_COLUMNS);

  /**
   * A partition that was made as one, and so empty, has a column whose catalog row is as old as
   * those of its system columns; attaching a table rewrites them all. Under another name, or
   * another setting of the publication, changes may have gone unseen.
   */
  private static final String PARTS =
      """
      WITH own AS (
        SELECT a.*, a.xmin::text AS revision, t.typdefault, t.typelem, t.typbasetype
        FROM pg_attribute a JOIN pg_type t ON t.oid = a.atttypid
        WHERE attrelid = ?::regclass AND attnum > 0 AND NOT attisdropped AND attgenerated = '')
      SELECT 'column ' || attname,
        concat_ws(' ', attnum, atttypid, CASE WHEN atttypid <> 'varchar'::regtype THEN atttypmod END),
        revision, atthasdef OR atthasmissing OR attnotnull OR typdefault IS NOT NULL
      FROM own
      UNION ALL SELECT 'enum label ' || oid, enumlabel::text, '', false
      FROM pg_enum WHERE enumtypid IN (SELECT unnest(ARRAY[atttypid, typelem, typbasetype]) FROM own)
      UNION ALL SELECT 'partition ' || c.oid, concat_ws(' ', c.relfilenode, i.xmin), '',
        c.relfilenode NOT IN (0::oid, c.oid) OR NOT EXISTS (
          SELECT FROM pg_attribute a JOIN pg_attribute s USING (attrelid)
          WHERE attrelid = c.oid AND a.attnum > 0 AND NOT a.attisdropped AND s.attnum = -1
            AND a.xmin = s.xmin AND a.cmin = s.cmin)
      FROM pg_partition_tree(?::regclass) p JOIN pg_class c ON c.oid = p.relid
        JOIN pg_inherits i ON i.inhrelid = c.oid
      WHERE p.level > 0
      UNION ALL SELECT 'name or owner', xmin::text, '', false FROM pg_type WHERE typrelid = ?::regclass
      UNION ALL SELECT 'publication', xmin::text, '', false FROM pg_publication WHERE pubname = ?
      """;

  private static final String IDENTITY =
      """
      SELECT concat_ws('/', (SELECT system_identifier FROM pg_control_system()),
        left(pg_walfile_name(pg_current_wal_lsn()), 8), p.oid, r.oid, c.oid)
      FROM pg_publication p JOIN pg_publication_tables t USING (pubname)
        JOIN pg_namespace n ON n.nspname = t.schemaname
        JOIN pg_class c ON c.relnamespace = n.oid AND c.relname = t.tablename
        LEFT JOIN pg_publication_rel r ON r.prpubid = p.oid AND r.prrelid = c.oid
      WHERE pubname = ? AND t.schemaname = ? AND t.tablename = ?
      """;
  private static final String PARTIAL_PUBLICATION =
      """
      SELECT pubname FROM pg_publication p WHERE pubname = ?
        AND (NOT (pubinsert AND pubupdate AND pubdelete AND pubtruncate) OR (NOT pubviaroot
          AND EXISTS (SELECT FROM pg_class WHERE oid = ?::regclass AND relkind = 'p')))
      """;
  private static final String FILTERED_TABLE =
      """
      SELECT pubname FROM pg_publication p JOIN pg_publication_rel r ON r.prpubid = p.oid
      WHERE pubname = ? AND prrelid = ?::regclass
        AND coalesce(to_jsonb(r) ->> 'prqual', to_jsonb(r) ->> 'prattrs') IS NOT NULL
      """;
  private static final String OWN_SLOT =
      " FROM pg_replication_slots WHERE slot_name = ? AND database = current_database()";

  private record Server(int version, boolean standby, boolean logical, boolean may, String user) {}

  private record Table(boolean logged, boolean readable, boolean filtered) {}

  @Override
  public String label() {
    return "the replication slot " + slot;
  }

  @Override
  public PositionFormat format() {
    return position -> LogSequenceNumber.valueOf(position).asString();
  }

  @Override
  public void check(JdbcSession session, TableName table) throws SQLException {
    Server server =
        session
            .list(
                SERVER,
                row ->
                    new Server(
                        row.getInt(1),
                        row.getBoolean(2),
                        row.getBoolean(3),
                        row.getBoolean(4),
                        row.getString(5)))
            .get(0);
    if (server.version < LEAST_VERSION || server.standby) {
      throw new MedallionException(
          "capture = log needs a primary server of PostgreSQL 14 or later.");
    }
    List<Table> found =
        session.list(
            TABLE,
            row -> new Table(row.getBoolean(1), row.getBoolean(2), row.getBoolean(3)),
            table.schema(),
            table.name());
    if (found.isEmpty()) {
      throw DatabaseSource.missing(session, table);
    }
    if (!found.get(0).logged) {
      throw new MedallionException(
          "The log lacks changes to "
              + table
              + ", since it is a view, is inherited by other tables, or is wholly or partly unlogged or foreign. Read it without capture.");
    }
    String name = session.quote(table);
    SetupAdvice setup = new SetupAdvice();
    setup.require(
        server.logical,
        "the server's wal_level is not logical",
        "ALTER SYSTEM SET wal_level = logical; /* and restart the server */");
    setup.require(
        server.may,
        "the user may not replicate",
        "ALTER ROLE %s WITH REPLICATION;".formatted(server.user));
    setup.require(
        !found.get(0).filtered,
        "row security hides rows of " + table + " from the user",
        "ALTER ROLE %s WITH BYPASSRLS;".formatted(server.user));
    setup.require(
        found.get(0).readable,
        "the user may not read " + table,
        "GRANT USAGE ON SCHEMA %s TO %s; GRANT SELECT ON %s TO %2$s;"
            .formatted(session.quote(table.schema()), server.user, name));
    if (found.get(0).readable) {
      checkPublishing(session, table, setup);
    }
    setup.throwIfNeeded();
    List<String> generated = generated(session, table);
    if (!generated.isEmpty()) {
      LOG.warn(
          "The generated columns {} of {} are not in the log, and are left out. A map step can compute them.",
          generated,
          table);
    }
  }

  private void checkPublishing(JdbcSession session, TableName table, SetupAdvice setup)
      throws SQLException {
    String name = session.quote(table);
    if (!session.strings(DEFERRABLE_KEY, name).isEmpty()) {
      throw new MedallionException(
          "The key of %s is DEFERRABLE, so two rows in its log may share one. Give it a primary key that is not, or REPLICA IDENTITY USING INDEX, or read it without capture."
              .formatted(table));
    }
    // Once such a table is published, PostgreSQL refuses its owner's updates and deletes.
    for (String keyless : session.strings(WITHOUT_IDENTITY, name)) {
      setup.require(
          false,
          keyless + " has no primary key by which the log could name a row of " + table,
          "ALTER TABLE " + keyless + " REPLICA IDENTITY FULL;");
    }
    setup.require(
        session.strings(PARTIAL_PUBLICATION, publication, name).isEmpty(),
        "the publication " + publication + " leaves out some kinds of change",
        "ALTER PUBLICATION %s SET (publish = 'insert, update, delete, truncate', publish_via_partition_root = true);"
            .formatted(session.quote(publication)));
    setup.require(
        session.strings(FILTERED_TABLE, publication, name).isEmpty(),
        "the publication " + publication + " leaves out rows or columns of " + table,
        "ALTER PUBLICATION %1$s DROP TABLE %2$s; ALTER PUBLICATION %1$s ADD TABLE %2$s;"
            .formatted(session.quote(publication), name));
  }

  @Override
  public void prepare(JdbcSession session, TableName table) throws SQLException {
    session.allowLongCalls();
    synchronized (SLOTS) {
      if (identity(session, table).isEmpty()) {
        publish(session, table);
      }
      if (extent(session).isEmpty()) {
        session.strings("SELECT pg_drop_replication_slot(slot_name)" + OWN_SLOT, slot);
        try {
          session.strings("SELECT pg_create_logical_replication_slot(?, 'pgoutput')", slot);
        } catch (SQLException e) {
          throw explainLimit(e, session);
        }
      }
    }
  }

  private void publish(JdbcSession session, TableName table) throws SQLException {
    String statement =
        (session.strings("SELECT 1 FROM pg_publication WHERE pubname = ?", publication).isEmpty()
                ? "CREATE PUBLICATION %s FOR TABLE %s WITH (publish_via_partition_root = true);"
                : "ALTER PUBLICATION %s ADD TABLE %s;")
            .formatted(session.quote(publication), session.quote(table));
    try {
      session.execute(statement);
    } catch (SQLException e) {
      if (!SqlFailures.isPermissionDenied(e)) {
        throw e;
      }
      throw Remedy.CAPTURE_NEEDS_SETUP.failure(
          "The user may not publish " + table + ": " + SqlFailures.reason(e), statement);
    }
    if (identity(session, table).isEmpty()) {
      throw new MedallionException(
          "The publication %s gives the changes of %s as those of the table that it is a partition of. Follow that table, or name another slot."
              .formatted(publication, table));
    }
  }

  /** Money is read as a number, since its text follows the locale. */
  @Override
  public List<SourceColumn> columns(JdbcSession session, TableName table) throws SQLException {
    List<String> generated = generated(session, table);
    List<String> money =
        session.columns(table).stream()
            .filter(column -> column.type().equals("money"))
            .map(CatalogColumn::name)
            .toList();
    return session.describe(session.quote(table)).stream()
        .filter(column -> !generated.contains(column.name()))
        .map(column -> money.contains(column.name()) ? column.selecting("%s::numeric") : column)
        .toList();
  }

  @Override
  public TableShape shape(JdbcSession session, TableName table) throws SQLException {
    String name = session.quote(table);
    return new TableShape(
        session.strings(KEY, name),
        session.strings("SELECT relfilenode FROM pg_class WHERE oid = ?::regclass", name).get(0),
        TableShape.parts(session, PARTS, name, name, name, publication));
  }

  @Override
  public String identity(JdbcSession session, TableName table) throws SQLException {
    return String.join("", session.strings(IDENTITY, publication, table.schema(), table.name()));
  }

  @Override
  public Optional<Extent> extent(JdbcSession session) throws SQLException {
    return session
        .list(
            "SELECT confirmed_flush_lsn, pg_current_wal_insert_lsn()"
                + OWN_SLOT
                + " AND restart_lsn IS NOT NULL AND confirmed_flush_lsn IS NOT NULL AND wal_status <> 'lost'",
            row -> new Extent(number(row.getString(1)), number(row.getString(2))),
            slot)
        .stream()
        .findFirst();
  }

  @Override
  public long end(JdbcSession session) throws SQLException {
    return number(session.strings("SELECT pg_current_wal_insert_lsn()").get(0));
  }

  /** A reader hears of nothing but transactions of its own database, so this makes one. */
  @Override
  public void announceEnd(JdbcSession session) throws SQLException {
    session.strings("SELECT pg_logical_emit_message(true, 'medallion', '')");
  }

  /** Only a new slot tells the exact position of a snapshot. It waits for open transactions. */
  @Override
  public SnapshotPoint beginSnapshot(JdbcSession session, TableName table) throws SQLException {
    Map<String, String> properties = new HashMap<>(endpoint.properties());
    properties.putAll(
        Map.of(
            "replication",
            "database",
            "assumeMinServerVersion",
            "14",
            "preferQueryMode",
            "simple"));
    String spare = "medallion_snapshot_" + UUID.randomUUID().toString().replace("-", "");
    session.execute("SET intervalstyle = postgres; SET bytea_output = hex; SET row_security = off");
    synchronized (SLOTS) {
      try (JdbcSession replication =
          new JdbcEndpoint(endpoint.dialect(), endpoint.address(), properties, endpoint.timeout())
              .open()) {
        replication.allowLongCalls();
        List<String> made =
            replication
                .list(
                    "CREATE_REPLICATION_SLOT "
                        + spare
                        + " TEMPORARY LOGICAL pgoutput EXPORT_SNAPSHOT",
                    row ->
                        List.of(row.getString("consistent_point"), row.getString("snapshot_name")))
                .get(0);
        session.beginSnapshot();
        session.execute("SET TRANSACTION SNAPSHOT '" + made.get(1) + "'");
        replication.execute("DROP_REPLICATION_SLOT " + spare);
        return new SnapshotPoint(number(made.get(0)), List.of());
      } catch (SQLException e) {
        throw explainLimit(e, session);
      } catch (MedallionException e) {
        if (e.getCause() instanceof SQLException cause
            && String.valueOf(cause.getMessage()).contains("max_wal_senders")) {
          throw explainLimit(cause, session);
        }
        throw e;
      }
    }
  }

  @Override
  public LogReader.Request request(
      JdbcSession session, List<TableName> tables, long after, List<LogReader.Ddl> definition) {
    return new LogReader.Request(endpoint, slot, publication, tables, after, definition);
  }

  @Override
  public void confirm(JdbcSession session, long position) throws SQLException {
    awaitIdleSlot(session);
    session.allowLongCalls();
    String lsn = format().apply(position);
    // The first pass confirms the position, and only a second frees all that is before it.
    for (int pass = 0; pass < 2; pass++) {
      session.strings(
          "SELECT pg_replication_slot_advance(slot_name, ?::pg_lsn)"
              + OWN_SLOT
              + " AND restart_lsn IS NOT NULL AND confirmed_flush_lsn <= ?::pg_lsn",
          lsn,
          slot,
          lsn);
    }
  }

  @Override
  public Optional<Long> retainedBytes(JdbcSession session) throws SQLException {
    return session
        .strings("SELECT greatest(pg_current_wal_lsn() - restart_lsn, 0)::bigint" + OWN_SLOT, slot)
        .stream()
        .findFirst()
        .map(Long::valueOf);
  }

  /** A publication with a name of its own, or of another owner, is not ours to drop. */
  @Override
  public Optional<String> drop(JdbcSession session) throws SQLException {
    awaitIdleSlot(session);
    List<String> dropped = new ArrayList<>();
    if (!session
        .strings("SELECT slot_name, pg_drop_replication_slot(slot_name)" + OWN_SLOT, slot)
        .isEmpty()) {
      dropped.add(label());
    }
    String owned =
        "SELECT 1 FROM pg_publication WHERE pubname = ? AND pubowner = to_regrole(quote_ident(current_user))";
    if (publication.equals(slot) && !session.strings(owned, publication).isEmpty()) {
      session.execute("DROP PUBLICATION " + session.quote(publication));
      dropped.add("the publication " + publication);
    }
    return dropped.isEmpty() ? Optional.empty() : Optional.of(String.join(" and ", dropped));
  }

  /** The server takes a moment to notice that a reader has left. */
  private void awaitIdleSlot(JdbcSession session) throws SQLException {
    int attempts = 50;
    while (--attempts > 0
        && !session.strings("SELECT 1" + OWN_SLOT + " AND active", slot).isEmpty()) {
      Uninterruptibles.sleepUninterruptibly(Duration.ofMillis(100));
    }
  }

  private static List<String> generated(JdbcSession session, TableName table) throws SQLException {
    return session.strings(
        "SELECT attname FROM pg_attribute WHERE attrelid = ?::regclass AND attgenerated <> '' AND NOT attisdropped",
        session.quote(table));
  }

  private static SQLException explainLimit(SQLException failure, JdbcSession session)
      throws SQLException {
    String state = String.valueOf(failure.getSQLState());
    if (!state.equals(NO_FREE_SLOT) && !state.equals(TOO_MANY_CONNECTIONS)) {
      return failure;
    }
    String limit = state.equals(NO_FREE_SLOT) ? "max_replication_slots" : "max_wal_senders";
    throw Remedy.CAPTURE_NEEDS_SETUP.failure(
        "The server's "
            + limit
            + " are all in use. A pipeline needs one, and another for a moment as a snapshot begins.",
        "ALTER SYSTEM SET %s = %s; /* and restart the server */"
            .formatted(limit, session.strings("SELECT current_setting(?)::int + 2", limit).get(0)));
  }

  private static long number(String lsn) {
    return LogSequenceNumber.valueOf(lsn).asLong();
  }
}
