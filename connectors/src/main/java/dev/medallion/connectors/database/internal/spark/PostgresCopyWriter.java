package dev.medallion.connectors.database.internal.spark;

import dev.medallion.connectors.database.internal.JdbcSession;
import dev.medallion.connectors.database.internal.SinkColumn;
import dev.medallion.connectors.database.internal.TableName;
import dev.medallion.connectors.database.internal.ValueType;
import java.math.BigInteger;
import java.nio.ByteBuffer;
import java.sql.SQLException;
import java.util.List;
import java.util.regex.Pattern;
import java.util.stream.Collectors;
import org.apache.spark.sql.catalyst.InternalRow;
import org.apache.spark.sql.catalyst.expressions.SpecializedGetters;
import org.apache.spark.sql.catalyst.util.ArrayData;
import org.apache.spark.sql.types.Decimal;
import org.apache.spark.sql.types.DecimalType;
import org.apache.spark.unsafe.Platform;
import org.apache.spark.unsafe.types.UTF8String;
import org.postgresql.PGConnection;
import org.postgresql.copy.CopyIn;
import org.postgresql.core.Oid;

/** Writes Spark's rows in the binary format of PostgreSQL's COPY. */
public final class PostgresCopyWriter implements BulkRowWriter {
  private static final byte[] SIGNATURE = {'P', 'G', 'C', 'O', 'P', 'Y', '\n', -1, '\r', '\n', 0};
  private static final int SEND_BYTES = 256 * 1024;

  /** More than any value needs whose size is fixed, and than any header. */
  private static final int FIXED_BYTES = 64;

  private static final int NULL = -1;
  private static final byte JSONB_VERSION = 1;
  private static final short NEGATIVE = 0x4000;
  private static final int[] TENS = {1, 10, 100, 1_000, 10_000};
  private static final Pattern JSON_NUL = Pattern.compile("(?<!\\\\)(?:\\\\\\\\)*+\\\\u0000");

  /** PostgreSQL counts time from the year 2000, and knows none before 4714 BC. */
  private static final int EPOCH_DAY = 10_957;

  private static final int FIRST_DAY = -2_440_588;
  private static final long DAY_MICROS = 86_400_000_000L;

  private final SinkColumn[] columns;
  private final JdbcSession session;
  private final CopyIn copy;
  private final short[] digits = new short[12];
  private ByteBuffer buffer = ByteBuffer.allocate(2 * SEND_BYTES);

  public PostgresCopyWriter(JdbcSession session, TableName table, List<SinkColumn> columns)
      throws SQLException {
    this.session = session;
    this.columns = columns.toArray(SinkColumn[]::new);
    String names =
        columns.stream()
            .map(column -> session.quote(column.name()))
            .collect(Collectors.joining(", "));
    this.copy =
        session
            .connection()
            .unwrap(PGConnection.class)
            .getCopyAPI()
            .copyIn(
                "COPY %s (%s) FROM STDIN (FORMAT binary)".formatted(session.quote(table), names));
    buffer.put(SIGNATURE).putInt(0).putInt(0);
  }

  @Override
  public void write(InternalRow row) throws SQLException, UnsupportedValueException {
    int start = buffer.position();
    try {
      reserve(0);
      buffer.putShort((short) columns.length);
      for (int index = 0; index < columns.length; index++) {
        SinkColumn column = columns[index];
        if (column.isArray() && !row.isNullAt(index)) {
          putArray(column, row.getArray(index));
        } else {
          putValue(column, row, index);
        }
      }
    } catch (UnsupportedValueException e) {
      buffer.position(start);
      throw e;
    }
    if (buffer.position() >= SEND_BYTES) {
      send();
    }
  }

  @Override
  public void finish() throws SQLException {
    buffer.putShort((short) NULL);
    send();
    session.send(copy::endCopy);
  }

  private void send() throws SQLException {
    session.send(() -> copy.writeToCopy(buffer.array(), 0, buffer.position()));
    buffer.clear();
  }

  private void putArray(SinkColumn column, ArrayData array) throws UnsupportedValueException {
    reserve(0);
    int start = buffer.position();
    // The length, the dimensions, a flag that the server works out, the type, and the bounds.
    buffer
        .putInt(0)
        .putInt(1)
        .putInt(0)
        .putInt(oid(column.valueType()))
        .putInt(array.numElements())
        .putInt(1);
    for (int index = 0; index < array.numElements(); index++) {
      putValue(column, array, index);
    }
    buffer.putInt(start, buffer.position() - start - Integer.BYTES);
  }

  private void putValue(SinkColumn column, SpecializedGetters values, int index)
      throws UnsupportedValueException {
    reserve(0);
    if (values.isNullAt(index)) {
      buffer.putInt(NULL);
      return;
    }
    switch (column.valueType()) {
      case BOOLEAN -> buffer.putInt(1).put((byte) (values.getBoolean(index) ? 1 : 0));
      case BYTE -> buffer.putInt(2).putShort(values.getByte(index));
      case SHORT -> buffer.putInt(2).putShort(values.getShort(index));
      case INT -> buffer.putInt(4).putInt(values.getInt(index));
      case LONG -> buffer.putInt(8).putLong(values.getLong(index));
      case FLOAT -> buffer.putInt(4).putFloat(values.getFloat(index));
      case DOUBLE -> buffer.putInt(8).putDouble(values.getDouble(index));
      case DECIMAL -> putDecimal(column.decimal(), values, index);
      case TEXT -> putText(column, values.getUTF8String(index));
      case JSON -> putJson(column, values.getUTF8String(index));
      case BINARY -> putBytes(values.getBinary(index));
      case DATE -> {
        requireKnownDay(column, values.getInt(index));
        buffer.putInt(4).putInt(values.getInt(index) - EPOCH_DAY);
      }
      case TIMESTAMP, TIMESTAMP_NTZ -> {
        requireKnownDay(column, Math.floorDiv(values.getLong(index), DAY_MICROS));
        buffer.putInt(8).putLong(values.getLong(index) - EPOCH_DAY * DAY_MICROS);
      }
    }
  }

  private void putBytes(byte[] bytes) {
    reserve(bytes.length);
    buffer.putInt(bytes.length).put(bytes);
  }

  private void putText(SinkColumn column, UTF8String text) throws UnsupportedValueException {
    int length = text.numBytes();
    reserve(length);
    int start = buffer.putInt(length).position();
    byte[] bytes = buffer.array();
    text.writeToMemory(bytes, Platform.BYTE_ARRAY_OFFSET + (long) start);
    int signs = 0;
    for (int index = start; index < start + length; index++) {
      if (bytes[index] == 0) {
        throw new UnsupportedValueException(column, "a NUL character");
      }
      signs |= bytes[index];
    }
    if (signs < 0 && !text.isValid()) {
      throw new UnsupportedValueException(column, "text that is not UTF-8");
    }
    buffer.position(start + length);
  }

  private void putJson(SinkColumn column, UTF8String json) throws UnsupportedValueException {
    String text = json.toString();
    if (text.contains("\\u0000") && JSON_NUL.matcher(text).find()) {
      throw new UnsupportedValueException(column, "a NUL character");
    }
    reserve(json.numBytes());
    buffer.putInt(json.numBytes() + 1).put(JSONB_VERSION).put(json.getBytes());
  }

  /** A number is its digits in base 10,000, of which one ends at the decimal point. */
  private void putDecimal(DecimalType type, SpecializedGetters values, int index) {
    Decimal value = values.getDecimal(index, type.precision(), type.scale());
    int padding = -type.scale() & 3;
    int count = 0;
    boolean negative;
    if (type.precision() <= Decimal.MAX_LONG_DIGITS()) {
      long unscaled = value.toUnscaledLong();
      negative = unscaled < 0;
      long rest = Math.abs(unscaled);
      digits[count++] = (short) (rest % TENS[4 - padding] * TENS[padding]);
      for (rest /= TENS[4 - padding]; rest > 0; rest /= 10_000) {
        digits[count++] = (short) (rest % 10_000);
      }
    } else {
      BigInteger rest =
          value.toJavaBigDecimal().movePointRight(type.scale() + padding).toBigIntegerExact();
      negative = rest.signum() < 0;
      for (rest = rest.abs(); rest.signum() > 0; ) {
        BigInteger[] parts = rest.divideAndRemainder(BigInteger.valueOf(10_000));
        digits[count++] = parts[1].shortValue();
        rest = parts[0];
      }
    }
    int weight = count - (type.scale() + padding) / 4 - 1;
    buffer.putInt(8 + 2 * count).putShort((short) count).putShort((short) weight);
    buffer.putShort(negative ? NEGATIVE : 0).putShort((short) type.scale());
    while (count > 0) {
      buffer.putShort(digits[--count]);
    }
  }

  private void reserve(int bytes) {
    if (buffer.remaining() < bytes + FIXED_BYTES) {
      buffer = ByteBuffer.allocate(buffer.capacity() * 3 / 2 + bytes).put(buffer.flip());
    }
  }

  private static void requireKnownDay(SinkColumn column, long day)
      throws UnsupportedValueException {
    if (day < FIRST_DAY) {
      throw new UnsupportedValueException(column, "a day before 4714 BC");
    }
  }

  private static int oid(ValueType valueType) {
    return switch (valueType) {
      case BOOLEAN -> Oid.BOOL;
      case BYTE, SHORT -> Oid.INT2;
      case INT -> Oid.INT4;
      case LONG -> Oid.INT8;
      case FLOAT -> Oid.FLOAT4;
      case DOUBLE -> Oid.FLOAT8;
      case DECIMAL -> Oid.NUMERIC;
      case TEXT -> Oid.TEXT;
      case JSON -> Oid.JSONB;
      case BINARY -> Oid.BYTEA;
      case DATE -> Oid.DATE;
      case TIMESTAMP -> Oid.TIMESTAMPTZ;
      case TIMESTAMP_NTZ -> Oid.TIMESTAMP;
    };
  }
}
