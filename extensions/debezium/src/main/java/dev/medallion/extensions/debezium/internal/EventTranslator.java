package dev.medallion.extensions.debezium.internal;

import static io.debezium.relational.RelationalChangeRecordEmitter.PK_UPDATE_NEWKEY_FIELD;
import static java.nio.charset.StandardCharsets.UTF_8;

import com.google.common.collect.MapMaker;
import dev.medallion.connectors.database.internal.JdbcEndpoint;
import dev.medallion.connectors.database.internal.TableName;
import dev.medallion.connectors.database.internal.capture.LogReader;
import dev.medallion.framework.MedallionException;
import dev.medallion.framework.internal.LogColumns.Operation;
import dev.medallion.internal.Json;
import java.net.URLDecoder;
import java.nio.ByteBuffer;
import java.util.ArrayList;
import java.util.List;
import java.util.Map;
import java.util.Objects;
import java.util.Optional;
import java.util.Properties;
import java.util.concurrent.atomic.AtomicLong;
import java.util.regex.Matcher;
import java.util.regex.Pattern;
import java.util.stream.Collectors;
import org.apache.kafka.connect.data.Field;
import org.apache.kafka.connect.data.Schema;
import org.apache.kafka.connect.data.Struct;
import org.apache.kafka.connect.source.SourceRecord;
import org.jspecify.annotations.Nullable;

/** Sets one of Debezium's connectors up, and tells a listener what its records mean. */
abstract class EventTranslator {
  /** A value converter gives this, by identity, for a value that the log left out. */
  static final byte[] LEFT_OUT = "\0left out".getBytes(UTF_8);

  private static final AtomicLong ENGINES = new AtomicLong();
  private static final Pattern SERVER =
      Pattern.compile("jdbc:\\w+:(?://(\\[[^]]+]|[^/:,]+)(?::(\\d+))?(?:/|$))?([^/]*)");

  final LogReader.Request request;
  final LogReader.Listener listener;

  /** Debezium names its metrics by this, so no two engines of a process may share it. */
  private final String name = "medallion" + ENGINES.incrementAndGet();

  private final Map<Schema, List<String>> columns = new MapMaker().weakKeys().makeMap();
  private long lastMicros;

  /** The old values of a row whose key changes, until the next record brings its new ones. */
  private @Nullable List<@Nullable Object> oldRow;

  EventTranslator(LogReader.Request request, LogReader.Listener listener) {
    this.request = request;
    this.listener = listener;
  }

  /** The connector's own settings. */
  abstract Map<String, String> connectorProperties(String database);

  /** Debezium's offset for the position at which reading begins. */
  abstract Map<String, Object> startingOffset();

  /** The table that an event's source names. */
  abstract TableName tableOf(Struct source);

  /** Called with the record that ends a transaction. */
  abstract long positionOfTransaction(Map<String, ?> offset);

  /** The offset whose commit confirms a position; empty where the database wants to hear none. */
  Map<String, Object> confirming(long position) {
    return Map.of();
  }

  /** Says that the connector had not failed when it sent the records so far. */
  void beginBatch() {}

  /** A record that is neither a change nor a transaction's boundary. */
  void other(SourceRecord record) {}

  /** Called after a change has been passed on. */
  void afterChange(Operation operation, SourceRecord record) {}

  final Properties properties() {
    JdbcEndpoint endpoint = request.endpoint();
    Matcher server = SERVER.matcher(endpoint.address());
    if (!server.matches()) {
      throw new MedallionException(
          "capture = log follows one server, so " + endpoint + " must name just that.");
    }
    Properties all = new Properties();
    endpoint
        .properties()
        .forEach(
            (key, value) ->
                all.put((key.matches("user|password") ? "database." : "driver.") + key, value));
    all.putIfAbsent("database.user", System.getProperty("user.name"));
    all.put("database.hostname", Objects.requireNonNullElse(server.group(1), "localhost"));
    Optional.ofNullable(server.group(2)).ifPresent(port -> all.put("database.port", port));
    all.put("name", name);
    all.put("topic.prefix", name);
    all.put("offset.storage", MemoryOffsetStore.NAME);
    all.put(MemoryOffsetStore.START, Json.write(startingOffset()));
    all.put("snapshot.mode", "no_data");
    all.put(
        "table.include.list",
        request.tables().stream()
            .map(table -> literal(table.schema() + "." + table.name()))
            .collect(Collectors.joining(",")));
    all.put("provide.transaction.metadata", "true");
    all.put("skipped.operations", "none");
    all.put("tombstones.on.delete", "false");
    all.put("extended.headers.enabled", "false");
    all.put("event.converting.failure.handling.mode", "fail");
    all.put("converters", "text");
    all.put("heartbeat.interval.ms", "200");
    all.put("poll.interval.ms", "50");
    all.put("max.queue.size.in.bytes", Long.toString(64L << 20));
    all.put("record.processing.threads", "1");
    // The job retries, after it has checked that the log still has its position.
    all.put("errors.max.retries", "0");
    all.put("retriable.restart.connector.wait.ms", "100");
    all.put("internal.log.position.check.enable", "false");
    all.putAll(connectorProperties(URLDecoder.decode(server.group(3), UTF_8)));
    return all;
  }

  final void translate(SourceRecord record) {
    if (!(record.value() instanceof Struct value)) {
      return;
    }
    if (value.schema().field("status") != null) {
      if (value.getString("status").equals("END")) {
        commit(positionOfTransaction(record.sourceOffset()));
      }
    } else if (value.schema().field("after") != null) {
      change(value, record);
    } else {
      other(record);
    }
  }

  final void commit(long position) {
    listener.commit(position, lastMicros);
  }

  /**
   * A value of one of Debezium's own converters, or of ours, as {@link LogReader.Change} has it.
   */
  @SuppressWarnings("ByteBufferBackingArray") // Debezium wraps whole arrays.
  @Nullable Object bytes(Field field, @Nullable Object value) {
    if (value instanceof ByteBuffer buffer) {
      return buffer.array();
    }
    if (value instanceof String text) {
      return text.getBytes(UTF_8);
    }
    return value == LEFT_OUT ? LogReader.UNAVAILABLE : value;
  }

  /** A pattern for just this text, without the commas at which Debezium splits its lists. */
  static String literal(String text) {
    return text.codePoints()
        .mapToObj(
            point ->
                Character.isLetterOrDigit(point)
                    ? Character.toString(point)
                    : "\\x{" + Integer.toHexString(point) + "}")
        .collect(Collectors.joining());
  }

  private void change(Struct event, SourceRecord record) {
    // Debezium splits an update of the key into a delete and an insert, which are joined again.
    if (record.headers().lastWithName(PK_UPDATE_NEWKEY_FIELD) != null) {
      oldRow = values(event.getStruct("before"));
      return;
    }
    List<@Nullable Object> before = oldRow == null ? values(event.getStruct("before")) : oldRow;
    oldRow = null;
    Operation operation =
        switch (event.getString("op")) {
          case "c" -> before == null ? Operation.INSERT : Operation.UPDATE;
          case "u" -> Operation.UPDATE;
          case "d" -> Operation.DELETE;
          case "t" -> Operation.TRUNCATE;
          default -> throw new IllegalStateException("A change has an unknown operation.");
        };
    Struct source = event.getStruct("source");
    lastMicros = source.getInt64("ts_us");
    listener.change(
        tableOf(source),
        new LogReader.Change(
            operation,
            columns.computeIfAbsent(
                event.schema().field("after").schema(),
                row -> row.fields().stream().map(Field::name).toList()),
            before,
            values(event.getStruct("after"))));
    afterChange(operation, record);
  }

  private @Nullable List<@Nullable Object> values(@Nullable Struct row) {
    if (row == null) {
      return null;
    }
    List<@Nullable Object> values = new ArrayList<>();
    for (Field field : row.schema().fields()) {
      // A plain get would give the column's default for a null.
      values.add(bytes(field, row.getWithoutDefault(field.name())));
    }
    return values;
  }
}
