package dev.medallion.extensions.debezium.internal;

import com.github.shyiko.mysql.binlog.event.DeleteRowsEventData;
import com.github.shyiko.mysql.binlog.event.Event;
import com.github.shyiko.mysql.binlog.event.EventData;
import com.github.shyiko.mysql.binlog.event.EventHeaderV4;
import com.github.shyiko.mysql.binlog.event.EventType;
import com.github.shyiko.mysql.binlog.event.QueryEventData;
import com.github.shyiko.mysql.binlog.event.TableMapEventData;
import com.github.shyiko.mysql.binlog.event.TransactionPayloadEventData;
import com.github.shyiko.mysql.binlog.event.UpdateRowsEventData;
import com.github.shyiko.mysql.binlog.event.WriteRowsEventData;
import com.github.shyiko.mysql.binlog.event.XAPrepareEventData;
import com.github.shyiko.mysql.binlog.event.XidEventData;
import dev.medallion.connectors.database.internal.TableName;
import java.util.ArrayList;
import java.util.BitSet;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.function.Consumer;
import java.util.function.ObjLongConsumer;
import java.util.regex.Matcher;
import java.util.regex.Pattern;
import java.util.stream.Stream;
import org.jspecify.annotations.Nullable;

/**
 * Stands between the binary log and Debezium, which applies an XA transaction when it is prepared
 * and skips writes that are logged as statements. It holds one table's XA rows back until their
 * commit, and reports each transaction whose effect on the table the log's rows do not give.
 */
final class BinlogTransactionFilter {
  /** Beyond this much of the log in undecided XA transactions, a snapshot replaces their rows. */
  private static final long MOST_HELD_BYTES = 16 << 20;

  private static final Pattern XA = Pattern.compile("XA (START|END|COMMIT|ROLLBACK) (.*)");
  private static final Pattern NO_WRITE = Pattern.compile("(?i)(SAVEPOINT|CREATE|DROP)\\s");

  /** Amazon RDS logs writes to its own tables as statements, every few minutes. */
  private static final Pattern HOUSEKEEPING =
      Pattern.compile("(?i)(INSERT INTO|DELETE FROM) (mysql\\.)?rds_(heartbeat|sysinfo|monitor)");

  private static final class Transaction {
    /** The number of columns, for each id under which the table appears. */
    private final Map<Long, Integer> widths = new HashMap<>();

    private final List<Event> held = new ArrayList<>();
    private final long start;

    /** Null unless it is an XA transaction. */
    private final @Nullable String xid;

    private long heldBytes;
    private @Nullable String unlogged;

    Transaction(long start, @Nullable String xid) {
      this.start = start;
      this.xid = xid;
    }
  }

  private final TableName table;
  private final Pattern exchange;
  private final Consumer<Event> debezium;
  private final ObjLongConsumer<String> unlogged;
  private final Map<String, Transaction> prepared = new HashMap<>();
  private @Nullable Transaction open;
  private long heldBytes;

  /**
   * Makes a filter for events from the start of a transaction on.
   *
   * @param unlogged takes a cause, and the offset at which its transaction begins in the file
   */
  BinlogTransactionFilter(
      TableName table, Consumer<Event> debezium, ObjLongConsumer<String> unlogged) {
    this.table = table;
    this.exchange =
        Pattern.compile(
            "(?isu)\\bEXCHANGE\\s+PARTITION\\b.*" + Pattern.quote(table.name().replace("`", "``")));
    this.debezium = debezium;
    this.unlogged = unlogged;
  }

  void accept(Event event) {
    if (event.getData() instanceof TransactionPayloadEventData compressed) {
      for (Event inner : compressed.getUncompressedEvents()) {
        accept(placed(inner, event), header(inner).getEventLength());
      }
    } else {
      accept(event, header(event).getEventLength());
    }
  }

  private void accept(Event event, long bytes) {
    Transaction transaction = open;
    if (transaction == null) {
      outsideTransaction(event);
    } else if (event.getData() instanceof QueryEventData query) {
      statement(transaction, query.getSql(), event);
    } else if (event.getData() instanceof XAPrepareEventData prepare && !prepare.isOnePhase()) {
      prepared.put(String.valueOf(transaction.xid), transaction);
      open = null;
      debezium.accept(event);
    } else if (is(event, EventType.XID) || is(event, EventType.XA_PREPARE)) {
      commit(transaction, transaction.start, event);
    } else if (!concernsTable(transaction, event)) {
      debezium.accept(event);
    } else if (transaction.unlogged == null) {
      passOrHold(transaction, event, bytes);
    }
  }

  private void outsideTransaction(Event event) {
    long position = header(event).getPosition();
    String sql = event.getData() instanceof QueryEventData query ? query.getSql() : "";
    Matcher xa = XA.matcher(sql);
    String verb = xa.matches() ? xa.group(1) : "";
    if (sql.equals("BEGIN") || verb.equals("START")) {
      open = new Transaction(position, verb.isEmpty() ? null : xa.group(2));
    } else if (!verb.isEmpty()) {
      Transaction decided = prepared.remove(xa.group(2));
      if (verb.equals("COMMIT") && decided != null) {
        QueryEventData begin = new QueryEventData();
        begin.setSql("BEGIN");
        debezium.accept(placed(EventType.QUERY, begin, event));
        commit(decided, position, event);
        return;
      } else if (verb.equals("COMMIT")) {
        unlogged.accept(
            "an XA transaction committed whose rows come before its position", position);
      } else if (decided != null) {
        heldBytes -= decided.heldBytes;
      }
    } else if (exchange.matcher(sql).find()) {
      unlogged.accept("a partition was exchanged", position);
    } else if (is(event, EventType.INCIDENT)) {
      unlogged.accept("the server could not log some changes", position);
    }
    debezium.accept(event);
  }

  /**
   * Through a trigger, a view or a function, a statement can write tables that it does not name.
   */
  private void statement(Transaction transaction, String sql, Event event) {
    if (sql.startsWith("ROLLBACK") && !transaction.widths.isEmpty()) {
      transaction.unlogged = "a transaction rolled back rows that it had logged";
    }
    if (sql.equals("COMMIT") || sql.equals("ROLLBACK")) {
      commit(transaction, transaction.start, event);
    } else if (NO_WRITE.matcher(sql).lookingAt()) {
      debezium.accept(event);
    } else if (!sql.startsWith("ROLLBACK TO ")
        && !XA.matcher(sql).matches()
        && !HOUSEKEEPING.matcher(sql).lookingAt()) {
      transaction.unlogged = "a session logged a write as a statement (binlog_format)";
    }
  }

  /** Also notes what the event tells of the transaction. */
  private boolean concernsTable(Transaction transaction, Event event) {
    EventData data = event.getData();
    if (data instanceof TableMapEventData map
        && map.getDatabase().equalsIgnoreCase(table.schema())
        && map.getTable().equalsIgnoreCase(table.name())) {
      transaction.widths.put(map.getTableId(), map.getColumnTypes().length);
      return true;
    } else if (data instanceof WriteRowsEventData rows) {
      return hasRows(transaction, rows.getTableId(), rows.getIncludedColumns());
    } else if (data instanceof DeleteRowsEventData rows) {
      return hasRows(transaction, rows.getTableId(), rows.getIncludedColumns());
    } else if (data instanceof UpdateRowsEventData rows) {
      return hasRows(
          transaction,
          rows.getTableId(),
          rows.getIncludedColumnsBeforeUpdate(),
          rows.getIncludedColumns());
    } else if (is(event, EventType.EXECUTE_LOAD_QUERY)) {
      transaction.unlogged = "a session logged LOAD DATA as a statement (binlog_format)";
    } else if (is(event, EventType.PARTIAL_UPDATE_ROWS_EVENT) && !transaction.widths.isEmpty()) {
      transaction.unlogged = "a session logged part of a JSON value (binlog_row_value_options)";
    }
    return false;
  }

  private static boolean hasRows(Transaction transaction, long tableId, BitSet... images) {
    Integer width = transaction.widths.get(tableId);
    if (width != null && Stream.of(images).anyMatch(columns -> columns.cardinality() < width)) {
      transaction.unlogged = "a session logged only some columns of a row (binlog_row_image)";
    }
    return width != null;
  }

  private void passOrHold(Transaction transaction, Event event, long bytes) {
    if (transaction.xid == null) {
      debezium.accept(event);
    } else if (heldBytes + bytes > MOST_HELD_BYTES) {
      transaction.unlogged = "an XA transaction was too large to hold until its commit";
    } else {
      transaction.held.add(event);
      transaction.heldBytes += bytes;
      heldBytes += bytes;
    }
  }

  private void commit(Transaction transaction, long start, Event end) {
    open = null;
    heldBytes -= transaction.heldBytes;
    transaction.held.forEach(event -> debezium.accept(placed(event, end)));
    if (transaction.unlogged != null) {
      unlogged.accept(transaction.unlogged, start);
    }
    debezium.accept(placed(EventType.XID, new XidEventData(), end));
  }

  private static Event placed(Event event, Event place) {
    return placed(header(event).getEventType(), event.getData(), place);
  }

  /** An event at the position and the time of another. */
  private static Event placed(EventType type, @Nullable EventData data, Event place) {
    EventHeaderV4 header = new EventHeaderV4();
    header.setEventType(type);
    header.setTimestamp(header(place).getTimestamp());
    header.setServerId(header(place).getServerId());
    header.setEventLength(header(place).getEventLength());
    header.setNextPosition(header(place).getNextPosition());
    return new Event(header, data);
  }

  private static boolean is(Event event, EventType type) {
    return header(event).getEventType() == type;
  }

  private static EventHeaderV4 header(Event event) {
    return event.getHeader();
  }
}
