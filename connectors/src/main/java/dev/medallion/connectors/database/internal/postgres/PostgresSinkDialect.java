package dev.medallion.connectors.database.internal.postgres;

import dev.medallion.connectors.database.internal.CatalogColumn;
import dev.medallion.connectors.database.internal.JdbcSession;
import dev.medallion.connectors.database.internal.SinkColumn;
import dev.medallion.connectors.database.internal.SqlFailures;
import dev.medallion.connectors.database.internal.TableName;
import dev.medallion.connectors.database.internal.ValueType;
import dev.medallion.connectors.database.internal.spark.BulkRowWriter;
import dev.medallion.connectors.database.internal.spark.PostgresCopyWriter;
import dev.medallion.connectors.database.internal.write.SinkDialect;
import dev.medallion.connectors.database.internal.write.SinkDialect.Durability;
import dev.medallion.framework.MedallionException;
import dev.medallion.framework.internal.Remedy;
import java.sql.SQLException;
import java.time.Duration;
import java.util.Collections;
import java.util.List;
import java.util.Optional;
import java.util.Set;
import java.util.stream.IntStream;

/** The statements that load PostgreSQL. */
public final class PostgresSinkDialect extends SinkDialect {
  public PostgresSinkDialect(JdbcSession session) {
    super(session);
  }

  @Override
  protected void lock(TableName table, Duration timeout) throws SQLException {
    session.begin();
    session.execute("SET LOCAL lock_timeout = " + timeout.toMillis());
    session.execute("SELECT pg_advisory_lock(?)", Long.parseUnsignedLong(table.digest(), 16));
    session.commit();
  }

  @Override
  protected void takeOver(String tag) throws SQLException {
    String others =
        """
    SELECT pg_terminate_backend(pid) FROM pg_locks
    WHERE locktype = 'advisory' AND classid = %s AND objid = %s AND objsubid = 2 AND pid <> pg_backend_pid()
      AND database = (SELECT oid FROM pg_database WHERE datname = current_database())
    """;
    try {
      session.execute(others.formatted(lockKey(tag, 0), lockKey(tag, 1)));
    } catch (SQLException e) {
      if (!SqlFailures.isPermissionDenied(e)) {
        throw e;
      }
    }
    tagTask(tag);
  }

  @Override
  protected void tagTask(String tag) throws SQLException {
    session.execute(
        "SELECT pg_advisory_lock_shared(%s, %s)".formatted(lockKey(tag, 0), lockKey(tag, 1)));
  }

  @Override
  protected String storageId(TableName table) throws SQLException {
    return String.join(
        "",
        session.strings(
            "SELECT oid || '/' || relfilenode FROM pg_class WHERE oid = to_regclass(?)",
            session.quote(table)));
  }

  /** A publication that lists no tables is for all of them, or for all in a schema. */
  @Override
  protected boolean replicatesNewTables() throws SQLException {
    return !session
        .strings(
            "SELECT pubname FROM pg_publication p WHERE NOT EXISTS (SELECT 1 FROM pg_publication_rel WHERE prpubid = p.oid)")
        .isEmpty();
  }

  /**
   * A published table needs a replica identity, and keys that may be null cannot be a primary key.
   */
  @Override
  protected void allowUpdates(TableName table) throws SQLException {
    String lacking =
        """
    SELECT relname FROM pg_class c
    WHERE oid = to_regclass(?) AND relkind = 'r' AND relreplident = 'd'
      AND NOT EXISTS (SELECT 1 FROM pg_index WHERE indrelid = c.oid AND indisprimary)
      AND EXISTS (SELECT 1 FROM pg_publication p WHERE (pubupdate OR pubdelete) AND (puballtables
        OR c.oid IN (SELECT relid FROM pg_get_publication_tables(p.pubname::text))))
    """;
    if (session.strings(lacking, session.quote(table)).isEmpty()) {
      return;
    }
    String statement = "ALTER TABLE " + session.quote(table) + " REPLICA IDENTITY FULL";
    try {
      session.execute(statement);
    } catch (SQLException e) {
      if (!SqlFailures.isPermissionDenied(e)) {
        throw e;
      }
      throw new MedallionException(
          MedallionException.Kind.INVALID,
          Remedy.DATABASE_NEEDS_ALTER.explain(
              table
                  + " is in a publication and has no replica identity, so its rows cannot be updated or deleted.",
              statement),
          e);
    }
  }

  @Override
  protected String alterType(TableName table, SinkColumn column) {
    return alterType(
        table, column, "CAST(" + session.quote(column.name()) + " AS " + type(column) + ")");
  }

  @Override
  protected void changeType(TableName table, SinkColumn column, OldValues values)
      throws SQLException {
    session.execute(
        values == OldValues.CONVERT ? alterType(table, column) : alterType(table, column, "NULL"));
    if (CatalogColumn.find(session.columns(table), column.name())
        .flatMap(CatalogColumn::commentedType)
        .isPresent()) {
      session.execute(
          "COMMENT ON COLUMN %s.%s IS NULL"
              .formatted(session.quote(table), session.quote(column.name())));
    }
    comment(table, column);
  }

  @Override
  protected void createTable(TableName table, List<SinkColumn> columns, Durability durability)
      throws SQLException {
    super.createTable(table, columns, durability);
    for (SinkColumn column : columns) {
      comment(table, column);
    }
  }

  @Override
  protected void createTable(TableName table, String definitions, Durability durability)
      throws SQLException {
    String kind = durability == Durability.UNLOGGED ? "UNLOGGED TABLE" : "TABLE";
    session.execute(
        "CREATE %s IF NOT EXISTS %s (%s)".formatted(kind, session.quote(table), definitions));
  }

  @Override
  protected boolean hasArrays() {
    return true;
  }

  @Override
  protected void addColumn(TableName table, SinkColumn column) throws SQLException {
    super.addColumn(table, column);
    comment(table, column);
  }

  @Override
  protected boolean hasTransactionalDdl() {
    return true;
  }

  @Override
  protected void validateTarget(TableName table, List<CatalogColumn> keys) throws SQLException {
    for (CatalogColumn key : keys) {
      String loose =
          "SELECT collname FROM pg_collation WHERE oid::text = ? AND NOT collisdeterministic";
      if (key.type().endsWith("citext")
          || (key.holdsText() && !session.strings(loose, key.collation()).isEmpty())) {
        throw new MedallionException(
            "The key column \"%s\" of %s can take two texts, such as abc and ABC, for one key. Make it text, with a deterministic collation."
                .formatted(key.name(), table));
      }
    }
  }

  /**
   * COPY casts nothing, passes over rules and identity columns, and refuses views and row security.
   * A trigger may skip rows, which would then be miscounted.
   */
  @Override
  protected boolean supportsDirectWrite(
      TableName table, List<SinkColumn> from, List<CatalogColumn> to) throws SQLException {
    String plain =
        "SELECT relname FROM pg_class WHERE oid = to_regclass(?) AND relkind IN ('r', 'p') AND NOT relhasrules AND NOT relrowsecurity"
            + " AND NOT EXISTS (SELECT 1 FROM pg_trigger WHERE tgrelid = pg_class.oid AND NOT tgisinternal)";
    String generated =
        "SELECT attname FROM pg_attribute WHERE attrelid = to_regclass(?) AND attidentity = 'a'";
    return IntStream.range(0, from.size())
            .allMatch(index -> hasSameBinaryFormat(from.get(index), to.get(index)))
        && !session.strings(plain, session.quote(table)).isEmpty()
        && Collections.disjoint(
            session.strings(generated, session.quote(table)),
            to.stream().map(CatalogColumn::name).toList());
  }

  @Override
  protected BulkRowWriter writer(TableName table, List<SinkColumn> columns) throws SQLException {
    return new PostgresCopyWriter(session, table, columns);
  }

  @Override
  protected void analyze(TableName table, List<String> columns) throws SQLException {
    session.execute("ANALYZE " + session.quote(table) + " (" + String.join(", ", columns) + ")");
  }

  @Override
  protected void setConstraintsImmediate() throws SQLException {
    session.execute("SET CONSTRAINTS ALL IMMEDIATE");
  }

  /** A cast names no length: it would cut a text short, where an assignment refuses it. */
  @Override
  protected String converted(String value, SinkColumn from, CatalogColumn to) {
    if (from.isArray() && to.type().matches("jsonb?")) {
      return "to_" + to.type() + "(" + value + ")";
    }
    // A cast would turn 5 into true, or into its lowest bits.
    boolean lossy = from.valueType() != ValueType.TEXT && to.type().matches("boolean|\"bit\"");
    return lossy ? value : "CAST(" + value + " AS " + to.type() + ")";
  }

  @Override
  protected String rounded(String value, CatalogColumn to) {
    String exact = to.type().matches("date|timestamp.*") ? "timestamptz" : "numeric";
    return "CAST(CAST(%1$s AS %2$s) AS %3$s) <> CAST(%1$s AS %2$s)"
        .formatted(value, exact, to.fullType());
  }

  @Override
  protected String delete(String target, String staging, String condition) {
    return "DELETE FROM %s USING %s s WHERE %s".formatted(target, staging, condition);
  }

  @Override
  protected String update(
      String target, String staging, List<String> assignments, String condition) {
    return "UPDATE %s SET %s FROM %s s WHERE %s"
        .formatted(target, String.join(", ", assignments), staging, condition);
  }

  private void comment(TableName table, SinkColumn column) throws SQLException {
    Optional<String> typeComment = column.typeComment(Set.of(ValueType.BYTE));
    if (typeComment.isPresent()) {
      session.execute(
          "COMMENT ON COLUMN %s.%s IS '%s'"
              .formatted(session.quote(table), session.quote(column.name()), typeComment.get()));
    }
  }

  private boolean hasSameBinaryFormat(SinkColumn from, CatalogColumn to) {
    String sent = type(from).replaceFirst("decimal.*", "numeric");
    String taken =
        switch (to.type()) {
          case "character varying" -> "text";
          case "timestamp with time zone" -> "timestamptz";
          case "timestamp without time zone" -> "timestamp";
          default -> to.type();
        };
    return !from.isArray() && sent.equals(taken) && !to.mayRound(from);
  }

  @Override
  protected String type(SinkColumn column) {
    String single =
        switch (column.valueType()) {
          case BOOLEAN -> "boolean";
          case BYTE, SHORT -> "smallint";
          case INT -> "integer";
          case LONG -> "bigint";
          case FLOAT -> "real";
          case DOUBLE -> "double precision";
          case DECIMAL -> column.decimal().catalogString();
          case TEXT -> "text";
          case JSON -> "jsonb";
          case BINARY -> "bytea";
          case DATE -> "date";
          case TIMESTAMP -> "timestamptz";
          case TIMESTAMP_NTZ -> "timestamp";
        };
    return column.isArray() ? single + "[]" : single;
  }

  private String alterType(TableName table, SinkColumn column, String value) {
    return "ALTER TABLE %s ALTER COLUMN %s TYPE %s USING %s"
        .formatted(session.quote(table), session.quote(column.name()), type(column), value);
  }

  /** One half of a tag, as a positive integer. */
  private static int lockKey(String tag, int half) {
    return Integer.parseInt(tag.substring(8 * half, 8 * half + 7), 16);
  }
}
