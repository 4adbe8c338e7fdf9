package dev.medallion.connectors.database.internal.spark;

import dev.medallion.connectors.database.internal.JdbcSession;
import dev.medallion.connectors.database.internal.RangeType;
import dev.medallion.connectors.database.internal.SinkColumn;
import dev.medallion.connectors.database.internal.TableName;
import java.sql.PreparedStatement;
import java.sql.SQLException;
import java.time.LocalDate;
import java.time.LocalDateTime;
import java.time.format.DateTimeFormatter;
import java.util.Collections;
import java.util.List;
import org.apache.spark.sql.catalyst.InternalRow;
import org.apache.spark.unsafe.types.UTF8String;

/** Writes Spark's rows in batches, each of which the driver sends as one INSERT of many rows. */
public final class MySqlInsertWriter implements BulkRowWriter {
  private static final int BATCH_BYTES = 1024 * 1024;
  private static final int VALUE_BYTES = 24;

  private final List<SinkColumn> columns;
  private final JdbcSession session;
  private final PreparedStatement insert;
  private long pendingBytes;

  public MySqlInsertWriter(JdbcSession session, TableName table, List<SinkColumn> columns)
      throws SQLException {
    this.session = session;
    this.columns = columns;
    String places = String.join(", ", Collections.nCopies(columns.size(), "?"));
    this.insert =
        session
            .connection()
            .prepareStatement("INSERT INTO " + session.quote(table) + " VALUES (" + places + ")");
  }

  @Override
  public void write(InternalRow row) throws SQLException, UnsupportedValueException {
    for (int index = 0; index < columns.size(); index++) {
      insert.setObject(
          index + 1, row.isNullAt(index) ? null : value(columns.get(index), row, index));
      pendingBytes += VALUE_BYTES;
    }
    insert.addBatch();
    if (pendingBytes >= BATCH_BYTES) {
      finish();
    }
  }

  @Override
  public void finish() throws SQLException {
    session.send(insert::executeBatch);
    pendingBytes = 0;
  }

  /** Times go as text, which no setting of the driver shifts. */
  private Object value(SinkColumn column, InternalRow row, int index)
      throws UnsupportedValueException {
    return switch (column.valueType()) {
      case BOOLEAN, BYTE, SHORT, INT, LONG -> row.get(index, column.type());
      case FLOAT -> finite(column, row.getFloat(index));
      case DOUBLE -> finite(column, row.getDouble(index));
      case DECIMAL ->
          row.getDecimal(index, column.decimal().precision(), column.decimal().scale())
              .toJavaBigDecimal();
      case TEXT, JSON -> text(column, row.getUTF8String(index));
      case BINARY -> bytes(row.getBinary(index));
      case DATE -> day(column, LocalDate.ofEpochDay(row.getInt(index)));
      case TIMESTAMP, TIMESTAMP_NTZ -> {
        LocalDateTime time = RangeType.time(row.getLong(index));
        yield day(column, time.toLocalDate()) + " " + DateTimeFormatter.ISO_LOCAL_TIME.format(time);
      }
    };
  }

  private String text(SinkColumn column, UTF8String text) throws UnsupportedValueException {
    if (!text.isValid()) {
      throw new UnsupportedValueException(column, "text that is not UTF-8");
    }
    pendingBytes += text.numBytes();
    return text.toString();
  }

  private byte[] bytes(byte[] bytes) {
    pendingBytes += 2L * bytes.length;
    return bytes;
  }

  private static double finite(SinkColumn column, double number) throws UnsupportedValueException {
    if (!Double.isFinite(number)) {
      throw new UnsupportedValueException(column, "the value " + number);
    }
    return number;
  }

  private static String day(SinkColumn column, LocalDate day) throws UnsupportedValueException {
    if (day.getYear() < 1 || day.getYear() > 9999) {
      throw new UnsupportedValueException(column, "the day " + day);
    }
    return day.toString();
  }
}
