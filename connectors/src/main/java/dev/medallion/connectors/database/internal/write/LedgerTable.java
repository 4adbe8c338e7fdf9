package dev.medallion.connectors.database.internal.write;

import dev.medallion.connectors.database.internal.JdbcSession;
import dev.medallion.connectors.database.internal.SinkColumn;
import dev.medallion.connectors.database.internal.TableName;
import dev.medallion.connectors.database.internal.ValueType;
import dev.medallion.connectors.database.internal.write.SinkDialect.Durability;
import dev.medallion.framework.BatchMark;
import dev.medallion.framework.MedallionException;
import dev.medallion.internal.Json;
import java.sql.ResultSet;
import java.sql.SQLException;
import java.util.Optional;
import org.apache.spark.sql.types.DataTypes;

/**
 * The last batch that each job gave to a table, kept in a table of the same schema. Rows whose job
 * starts with {@code #} are no batches, and hold JSON in place of a position.
 */
public final class LedgerTable {
  static final String JOB_ENTRY = "#job ";
  static final String SUMMARY_ENTRY = "#rows";

  /** The batch of a job whose rows the table has partly lost. */
  static final long LOST = -1;

  private static final String NAME = "_medallion_ledger";
  private static final int VERSION = 1;

  private final JdbcSession session;
  private final TableName target;
  private final TableName table;
  private final String quoted;
  private boolean exists;

  public LedgerTable(JdbcSession session, TableName target) {
    this.session = session;
    this.target = target;
    this.table = target.sibling(NAME);
    this.quoted = session.quote(table);
  }

  void createIfAbsent(SinkDialect sink) throws SQLException {
    if (exists()) {
      return;
    }
    String definitions =
        """
        target VARCHAR(64) NOT NULL, job VARCHAR(600) NOT NULL, format_version INT NOT NULL,
        stream_id TEXT NOT NULL, batch_id BIGINT NOT NULL, source_position %s NOT NULL,
        PRIMARY KEY (target, job)
        """;
    try {
      sink.createTable(
          table,
          definitions.formatted(
              sink.type(new SinkColumn("", DataTypes.StringType, ValueType.TEXT))),
          Durability.LOGGED);
    } catch (SQLException e) {
      // The load of another table may have made it in the same moment.
      if (!exists()) {
        throw e;
      }
    }
  }

  public Optional<BatchMark> last(String job) throws SQLException {
    return exists() ? find(job, "") : Optional.empty();
  }

  <T> Optional<T> get(String key, Class<T> type) throws SQLException {
    return last(key).map(entry -> Json.read(entry.position(), type));
  }

  <T> Optional<T> getForUpdate(String key, Class<T> type) throws SQLException {
    return find(key, " FOR UPDATE").map(entry -> Json.read(entry.position(), type));
  }

  void put(String key, Object value) throws SQLException {
    record(new BatchMark(key, "", 0, Json.write(value)));
  }

  void remove(String key) throws SQLException {
    session.execute("DELETE FROM " + quoted + " WHERE target = ? AND job = ?", target.name(), key);
  }

  /** Records the batch in the session's transaction. */
  void record(BatchMark mark) throws SQLException {
    // Deleting an entry that is not there would lock the gap in which other loads put theirs.
    boolean known =
        !session
            .strings(
                "SELECT job FROM " + quoted + " WHERE target = ? AND job = ?",
                target.name(),
                mark.job())
            .isEmpty();
    String statement =
        known
            ? "UPDATE %s SET format_version = ?, stream_id = ?, batch_id = ?, source_position = ? WHERE target = ? AND job = ?"
            : "INSERT INTO %s (format_version, stream_id, batch_id, source_position, target, job) VALUES (?, ?, ?, ?, ?, ?)";
    session.execute(
        statement.formatted(quoted),
        VERSION,
        mark.stream(),
        mark.batchId(),
        mark.position(),
        target.name(),
        mark.job());
  }

  /** Forgets what an earlier table of the same name was given. */
  void forget() throws SQLException {
    session.execute(
        "DELETE FROM " + quoted + " WHERE target = ? AND job NOT LIKE ?",
        target.name(),
        JOB_ENTRY + "%");
  }

  /** Has every job that wrote to the table stop at its next batch. */
  void markLost() throws SQLException {
    session.execute(
        "UPDATE "
            + quoted
            + " SET batch_id = ?, source_position = '' WHERE target = ? AND job NOT LIKE ?",
        LOST,
        target.name(),
        "#%");
  }

  private Optional<BatchMark> find(String job, String locking) throws SQLException {
    String query = "SELECT * FROM " + quoted + " WHERE target = ? AND job = ?" + locking;
    return session.list(query, this::mark, target.name(), job).stream().findFirst();
  }

  private boolean exists() throws SQLException {
    exists = exists || !session.columns(table).isEmpty();
    return exists;
  }

  private BatchMark mark(ResultSet row) throws SQLException {
    int version = row.getInt("format_version");
    if (version != VERSION) {
      throw new MedallionException(
          "The entry for %s in %s has version %s, and this Medallion reads version %s. Use the Medallion that wrote it."
              .formatted(target, table, version, VERSION));
    }
    return new BatchMark(
        row.getString("job"),
        row.getString("stream_id"),
        row.getLong("batch_id"),
        row.getString("source_position"));
  }
}
