package dev.medallion.connectors.database;

import java.sql.PreparedStatement;
import java.sql.SQLException;
import java.time.LocalDate;
import java.time.LocalDateTime;
import java.time.format.DateTimeFormatter;
import java.util.Collections;
import java.util.List;
import org.apache.spark.sql.catalyst.InternalRow;
import org.apache.spark.sql.catalyst.util.DateTimeUtils;
import org.apache.spark.unsafe.types.UTF8String;

/** Writes Spark's rows in batches, each of which the driver sends as one INSERT of many rows. */
final class MySqlInserts implements RowWriter {
  private static final int BATCH_BYTES = 1024 * 1024;
  private static final int VALUE_BYTES = 24;

  private final List<StoredColumn> columns;
  private final PreparedStatement insert;
  private long pendingBytes;

  MySqlInserts(Session session, TableName table, List<StoredColumn> columns) throws SQLException {
    this.columns = columns;
    String places = String.join(", ", Collections.nCopies(columns.size(), "?"));
    this.insert =
        session
            .connection()
            .prepareStatement(
                "INSERT INTO " + session.dialect().quote(table) + " VALUES (" + places + ")");
  }

  @Override
  public void write(InternalRow row) throws SQLException, Unstorable {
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
    insert.executeBatch();
    pendingBytes = 0;
  }

  /** Times go as text, which no setting of the driver shifts. */
  private Object value(StoredColumn column, InternalRow row, int index) throws Unstorable {
    return switch (column.scalar()) {
      case BOOLEAN -> row.getBoolean(index);
      case BYTE -> row.getByte(index);
      case SHORT -> row.getShort(index);
      case INT -> row.getInt(index);
      case LONG -> row.getLong(index);
      case FLOAT -> finite(column, row.getFloat(index));
      case DOUBLE -> finite(column, row.getDouble(index));
      case DECIMAL ->
          row.getDecimal(index, column.decimal().precision(), column.decimal().scale())
              .toJavaBigDecimal();
      case TEXT, JSON -> text(column, row.getUTF8String(index));
      case BINARY -> bytes(row.getBinary(index));
      case DATE -> day(column, LocalDate.ofEpochDay(row.getInt(index)));
      case INSTANT, WALL_CLOCK -> {
        LocalDateTime time = DateTimeUtils.microsToLocalDateTime(row.getLong(index));
        yield day(column, time.toLocalDate()) + " " + DateTimeFormatter.ISO_LOCAL_TIME.format(time);
      }
    };
  }

  private String text(StoredColumn column, UTF8String text) throws Unstorable {
    if (!text.isValid()) {
      throw new Unstorable(column, "text that is not UTF-8");
    }
    pendingBytes += text.numBytes();
    return text.toString();
  }

  private byte[] bytes(byte[] bytes) {
    pendingBytes += 2L * bytes.length;
    return bytes;
  }

  private static double finite(StoredColumn column, double number) throws Unstorable {
    if (!Double.isFinite(number)) {
      throw new Unstorable(column, "the value " + number);
    }
    return number;
  }

  private static String day(StoredColumn column, LocalDate day) throws Unstorable {
    if (day.getYear() < 1 || day.getYear() > 9999) {
      throw new Unstorable(column, "the day " + day);
    }
    return day.toString();
  }
}
