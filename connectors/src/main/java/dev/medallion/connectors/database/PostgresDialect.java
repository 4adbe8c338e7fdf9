package dev.medallion.connectors.database;

import static java.nio.charset.StandardCharsets.UTF_8;

import dev.medallion.framework.MedallionException;
import java.sql.Connection;
import java.sql.SQLException;
import java.sql.Statement;
import java.util.List;
import java.util.Map;
import java.util.Objects;
import java.util.Properties;

/** PostgreSQL. */
record PostgresDialect() implements Dialect {
  private static final int LONGEST_NAME = 63;

  private static final Map<String, String> DEFAULTS =
      Map.of(
          "ApplicationName",
          "medallion",
          "connectTimeout",
          "5",
          "loginTimeout",
          "10",
          "tcpKeepAlive",
          "true");

  private static final String SCHEMA =
      """
      SELECT coalesce(
        (SELECT n.nspname FROM pg_class c JOIN pg_namespace n ON n.oid = c.relnamespace
         WHERE c.oid = to_regclass(?)),
        current_schema(), 'public')
      """;

  /** A domain is described by its base type, and is checked when a value is assigned to it. */
  private static final String COLUMNS =
      """
      SELECT a.attname, format_type(b.oid, -1), format_type(b.oid, m.typmod),
        CASE WHEN b.typname IN ('int2', 'int4', 'int8', 'date') THEN 0
          WHEN m.typmod < 0 THEN -1
          WHEN b.typname = 'numeric' THEN (m.typmod - 4) & 65535
          WHEN b.typname IN ('timestamp', 'timestamptz') THEN m.typmod
          ELSE -1 END,
        CASE WHEN b.typcategory = 'S' THEN a.attcollation::text ELSE '' END,
        coalesce(col_description(a.attrelid, a.attnum), '')
      FROM pg_attribute a
        JOIN pg_type t ON t.oid = a.atttypid
        JOIN pg_type b ON b.oid = coalesce(nullif(t.typbasetype, 0), t.oid),
        LATERAL (SELECT greatest(a.atttypmod, t.typtypmod) AS typmod) m
      WHERE a.attrelid = to_regclass(?) AND a.attnum > 0 AND NOT a.attisdropped
      ORDER BY a.attnum
      """;

  private static final String INDEXES =
      """
      SELECT i.indexrelid::text, i.indisunique, coalesce(a.attname, '')
      FROM pg_index i
        CROSS JOIN unnest(i.indkey) WITH ORDINALITY k (attnum, place)
        LEFT JOIN pg_attribute a ON a.attrelid = i.indrelid AND a.attnum = k.attnum
      WHERE i.indrelid = to_regclass(?) AND i.indisvalid AND i.indpred IS NULL
        AND k.place <= i.indnkeyatts
      ORDER BY k.place
      """;

  @Override
  public String type() {
    return "postgres";
  }

  @Override
  public String scheme() {
    return "jdbc:postgresql:";
  }

  @Override
  public long defaultPort() {
    return 5432;
  }

  @Override
  public boolean accepts(String address) {
    return address.matches(scheme() + "(//(,?(\\[[^]]+]|[^/:,]+)(:\\d{1,5})?)+/[^/]*|[^/]+)");
  }

  @Override
  public Connection connect(String address, Map<String, String> properties) throws SQLException {
    Properties all = new Properties();
    all.putAll(DEFAULTS);
    all.putAll(properties);
    Connection connection =
        Objects.requireNonNull(new org.postgresql.Driver().connect(address, all));
    try (Statement statement = connection.createStatement()) {
      statement.execute("SET TIME ZONE 'UTC'; SET extra_float_digits = 3");
      return connection;
    } catch (SQLException e) {
      connection.close();
      throw e;
    }
  }

  @Override
  public String quote(String name) {
    if (name.getBytes(UTF_8).length > LONGEST_NAME) {
      throw new MedallionException(
          "The name \""
              + name
              + "\" is longer than the "
              + LONGEST_NAME
              + " bytes that PostgreSQL keeps. Choose a shorter one.");
    }
    return '"' + name.replace("\"", "\"\"") + '"';
  }

  @Override
  public TableName resolve(Session session, TableName table) throws SQLException {
    return table.schema().isEmpty()
        ? new TableName(session.texts(SCHEMA, quote(table.name())).get(0), table.name())
        : table;
  }

  @Override
  public List<TableColumn> columns(Session session, TableName table) throws SQLException {
    return session.list(COLUMNS, TableColumn::from, quote(table));
  }

  @Override
  public List<TableIndex> indexes(Session session, TableName table) throws SQLException {
    return TableIndex.read(session, INDEXES, quote(table));
  }

  @Override
  public boolean hasArrays() {
    return true;
  }

  @Override
  public boolean lacks(Scalar scalar) {
    return scalar == Scalar.BYTE;
  }

  @Override
  public int fetchSize(int rows) {
    return rows;
  }

  @Override
  public Reading reading() {
    return new PostgresReading();
  }

  @Override
  public Writing writing(Session session) {
    return new PostgresWriting(session, this);
  }
}
