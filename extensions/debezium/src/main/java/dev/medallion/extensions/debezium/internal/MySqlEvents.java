package dev.medallion.extensions.debezium.internal;

import dev.medallion.connectors.database.internal.TableName;
import dev.medallion.connectors.database.internal.capture.BinlogPosition;
import dev.medallion.connectors.database.internal.capture.LogReader;
import dev.medallion.framework.internal.LogColumns.Operation;
import dev.medallion.internal.Json;
import io.debezium.connector.mysql.MySqlConnector;
import io.debezium.relational.history.SchemaHistory;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.Objects;
import java.util.concurrent.ThreadLocalRandom;
import java.util.regex.Pattern;
import org.apache.kafka.connect.data.Field;
import org.apache.kafka.connect.data.Struct;
import org.apache.kafka.connect.source.SourceRecord;
import org.jspecify.annotations.Nullable;

/**
 * MySQL's connector, for one table. Its offset is the start of the open transaction, or outside of
 * one the end of the last event.
 */
final class MySqlEvents extends EventTranslator {
  private static final Pattern RENAMES_TABLE =
      Pattern.compile("(?i)\\bRENAME\\s++(?!COLUMN\\b|INDEX\\b|KEY\\b)");

  /** The catalog may not show these, as when a column is dropped and then added again. */
  private static final Pattern ALTERS_ROWS =
      Pattern.compile(
          """
          (?isx) \\b( CHANGE | MODIFY | CONVERT | TRUNCATE | IMPORT | RENAME \\s+ COLUMN
            | DROP (?! \\s+ (INDEX | KEY | FOREIGN | CHECK | CONSTRAINT | DEFAULT) \\b )
            | ADD \\b .* \\b (NOT \\s+ NULL | DEFAULT (?! \\s+ NULL \\b) | AS | AUTO_INCREMENT | SERIAL)
          )\\b""");

  private static final Pattern QUOTED = Pattern.compile("`[^`]*`|'(?:[^'\\\\]++|\\\\.)*+'");

  /** The driver's properties for TLS, by the names under which the log's client takes them. */
  private static final Map<String, String> TLS =
      Map.of(
          "sslMode", "database.ssl.mode",
          "trustCertificateKeyStoreUrl", "database.ssl.truststore",
          "trustCertificateKeyStorePassword", "database.ssl.truststore.password",
          "clientCertificateKeyStoreUrl", "database.ssl.keystore",
          "clientCertificateKeyStorePassword", "database.ssl.keystore.password");

  private final TableName table;
  private long heard = -1;

  MySqlEvents(LogReader.Request request, LogReader.Listener listener) {
    super(request, listener);
    this.table = request.tables().get(0);
  }

  @Override
  Map<String, String> connectorProperties(String database) {
    Map<String, String> own = new HashMap<>();
    own.put("connector.class", MySqlConnector.class.getName());
    // The server ends the connection of an earlier reader with the same id.
    own.put(
        "database.server.id",
        Long.toString(ThreadLocalRandom.current().nextLong(1L << 30, 1L << 31)));
    own.put("database.include.list", literal(table.schema()));
    own.put(BinlogFilterInstaller.DATABASE, table.schema());
    own.put(BinlogFilterInstaller.TABLE, table.name());
    own.put("driver.connectionTimeZone", "UTC");
    own.put("gtid.ignore.on.recovery", "true");
    own.put("snapshot.locking.mode", "none");
    own.put("include.schema.changes", "true");
    // Only in this mode does a zero date differ from null.
    own.put("time.precision.mode", "structured");
    own.put("enable.time.adjuster", "false");
    own.put("text.type", MySqlText.class.getName());
    // The server's heartbeats follow this interval, and show how far an idle log reaches.
    own.put("connect.keep.alive", "false");
    own.put("connect.keep.alive.interval.ms", "400");
    own.put("database.password", request.endpoint().properties().getOrDefault("password", ""));
    own.put("schema.history.internal", DefinitionHistory.class.getName());
    own.put("schema.history.internal.store.only.captured.tables.ddl", "true");
    own.put(DefinitionHistory.STATEMENTS, Json.write(request.definition()));
    own.put(DefinitionHistory.FILE, BinlogPosition.of(request.after()).fileName(request.log()));
    // A statement about other things is not even parsed, so it cannot fail.
    own.put(
        SchemaHistory.DDL_FILTER.name(),
        SchemaHistory.DDL_FILTER.defaultValueAsString()
            + ",(?s)(?!.*(?:"
            + literal(table.name())
            + "|DROP\\s+(?:DATABASE|SCHEMA))).*");
    request
        .endpoint()
        .properties()
        .forEach(
            (key, value) -> {
              if (TLS.containsKey(key)) {
                own.put(
                    TLS.get(key), key.endsWith("Url") ? value.replaceFirst("^file:", "") : value);
              }
            });
    return own;
  }

  @Override
  Map<String, Object> startingOffset() {
    BinlogPosition start = BinlogPosition.of(request.after());
    return Map.of("file", start.fileName(request.log()), "pos", start.offset());
  }

  /** The server may spell the one table's name in another letter case. */
  @Override
  TableName tableOf(Struct source) {
    return table;
  }

  @Override
  long positionOfTransaction(Map<String, ?> offset) {
    return place(offset).transaction();
  }

  /** After a failure the connector skips events and still sends heartbeats, until it is polled. */
  @Override
  void beginBatch() {
    listener.reached(heard);
  }

  /** A truncation is a statement, and no part of a transaction. */
  @Override
  void afterChange(Operation operation, SourceRecord record) {
    if (operation == Operation.TRUNCATE) {
      commit(place(record.sourceOffset()).number());
    }
  }

  @Override
  void other(SourceRecord record) {
    Struct value = (Struct) record.value();
    if (BinlogFilterInstaller.UNLOGGED.equals(value.schema())) {
      listener.unlogged(
          value.getInt64(BinlogFilterInstaller.POSITION),
          value.getString(BinlogFilterInstaller.CAUSE));
      return;
    }
    long position = place(record.sourceOffset()).number();
    if (value.schema().field("ddl") == null) {
      heard = position;
      return;
    }
    String sql = value.getString("ddl");
    List<Struct> changes = value.getArray("tableChanges");
    boolean alters = changes.stream().allMatch(change -> change.getString("type").equals("ALTER"));
    String keywords = QUOTED.matcher(sql).replaceAll(" x ");
    if (!alters || RENAMES_TABLE.matcher(keywords).find()) {
      throw new IllegalStateException(
          "%s was dropped, renamed or replaced at %s."
              .formatted(table, BinlogPosition.of(position)));
    }
    if (!changes.isEmpty()) {
      if (ALTERS_ROWS.matcher(keywords).find()) {
        listener.unlogged(position, "ALTER TABLE may have changed its rows");
      }
      listener.altered(position, new LogReader.Ddl(table.schema(), sql));
    }
  }

  /** Debezium escapes the commas in the labels of an enum. */
  @Override
  @Nullable Object bytes(Field field, @Nullable Object value) {
    return super.bytes(
        field,
        value instanceof String label
                && io.debezium.data.Enum.LOGICAL_NAME.equals(field.schema().name())
            ? label.replace("\\,", ",")
            : value);
  }

  private static BinlogPosition place(Map<String, ?> offset) {
    return BinlogPosition.in(
        String.valueOf(offset.get("file")),
        ((Number) Objects.requireNonNull(offset.get("pos"))).longValue());
  }
}
