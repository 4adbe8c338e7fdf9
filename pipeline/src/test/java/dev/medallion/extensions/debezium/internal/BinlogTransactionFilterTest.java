package dev.medallion.extensions.debezium.internal;

import static org.assertj.core.api.Assertions.assertThat;

import com.github.shyiko.mysql.binlog.event.Event;
import com.github.shyiko.mysql.binlog.event.EventData;
import com.github.shyiko.mysql.binlog.event.EventHeaderV4;
import com.github.shyiko.mysql.binlog.event.EventType;
import com.github.shyiko.mysql.binlog.event.QueryEventData;
import com.github.shyiko.mysql.binlog.event.TableMapEventData;
import com.github.shyiko.mysql.binlog.event.WriteRowsEventData;
import com.github.shyiko.mysql.binlog.event.XAPrepareEventData;
import dev.medallion.connectors.database.internal.TableName;
import java.util.ArrayList;
import java.util.BitSet;
import java.util.List;
import org.junit.jupiter.api.Test;

/** What is hard to get from a server. {@code bin/conformance} has the rest, on MySQL itself. */
class BinlogTransactionFilterTest {
  private static final long MEGABYTE = 1 << 20;

  private final List<Long> rowsAt = new ArrayList<>();
  private final List<Long> snapshotsAt = new ArrayList<>();
  private final BinlogTransactionFilter filter =
      new BinlogTransactionFilter(
          new TableName("shop", "accounts"),
          event -> {
            if (event.getData() instanceof WriteRowsEventData rows && rows.getTableId() == 1) {
              rowsAt.add(event.<EventHeaderV4>getHeader().getPosition());
            }
          },
          (cause, position) -> snapshotsAt.add(position));
  private long end = 4;

  @Test
  void undecidedTransactionsShareOneLimitWhichADecisionFrees() {
    prepare("a", "accounts", 10 * MEGABYTE);
    prepare("b", "accounts", 10 * MEGABYTE);
    prepare("c", "orders", 100 * MEGABYTE);
    query("XA ROLLBACK a");
    query("XA COMMIT c");
    long tooLarge = query("XA COMMIT b");
    prepare("d", "accounts", 10 * MEGABYTE);
    long held = query("XA COMMIT d");

    assertThat(snapshotsAt).containsExactly(tooLarge);
    assertThat(rowsAt).containsExactly(held);
  }

  @Test
  void anIncidentAndALoadNeedASnapshotAndTheHeartbeatOfRdsDoesNot() {
    query("BEGIN");
    query("INSERT INTO mysql.rds_heartbeat2(id, value) values (1,2)");
    query("COMMIT");
    long incident = send(EventType.INCIDENT, null, 30);
    long load = query("BEGIN");
    send(EventType.EXECUTE_LOAD_QUERY, null, 30);
    send(EventType.XID, null, 30);

    assertThat(snapshotsAt).containsExactly(incident, load);
  }

  @Test
  void aLoggedRollbackNeedsASnapshotIfTheTableWasWritten() {
    long written = query("BEGIN");
    insert("accounts", 30);
    query("ROLLBACK TO `s`");
    send(EventType.XID, null, 30);
    query("BEGIN");
    insert("orders", 30);
    query("ROLLBACK");

    assertThat(snapshotsAt).containsExactly(written);
  }

  private void prepare(String xid, String table, long bytes) {
    query("XA START " + xid);
    insert(table, bytes);
    query("XA END " + xid);
    send(EventType.XA_PREPARE, new XAPrepareEventData(), 30);
  }

  private void insert(String table, long bytes) {
    TableMapEventData map = new TableMapEventData();
    map.setTableId(table.equals("accounts") ? 1 : 2);
    map.setDatabase("shop");
    map.setTable(table);
    map.setColumnTypes(new byte[1]);
    WriteRowsEventData rows = new WriteRowsEventData();
    rows.setTableId(map.getTableId());
    rows.setIncludedColumns(BitSet.valueOf(new long[] {1}));
    send(EventType.TABLE_MAP, map, 30);
    send(EventType.EXT_WRITE_ROWS, rows, bytes);
  }

  private long query(String sql) {
    QueryEventData query = new QueryEventData();
    query.setSql(sql);
    return send(EventType.QUERY, query, sql.length());
  }

  /** Returns where the event begins. */
  private long send(EventType type, EventData data, long bytes) {
    end += bytes;
    EventHeaderV4 header = new EventHeaderV4();
    header.setEventType(type);
    header.setEventLength(bytes);
    header.setNextPosition(end);
    filter.accept(new Event(header, data));
    return end - bytes;
  }
}
