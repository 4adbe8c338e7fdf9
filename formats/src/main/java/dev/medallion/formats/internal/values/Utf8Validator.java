package dev.medallion.formats.internal.values;

import dev.medallion.formats.internal.spark.CatalystValues;
import java.lang.invoke.MethodHandles;
import java.lang.invoke.VarHandle;
import java.nio.ByteOrder;
import java.util.Arrays;

/** Strict checks of UTF-8, since Java and Jackson both replace invalid bytes silently. */
public final class Utf8Validator {
  private static final byte[] BYTE_ORDER_MARK = {(byte) 0xEF, (byte) 0xBB, (byte) 0xBF};
  private static final VarHandle LONGS =
      MethodHandles.byteArrayViewVarHandle(long[].class, ByteOrder.nativeOrder());
  private static final long HIGH_BITS = 0x8080808080808080L;

  private Utf8Validator() {}

  public static boolean isValid(byte[] bytes, int start, int length) {
    int end = start + length;
    int at = start;
    while (at <= end - Long.BYTES && ((long) LONGS.get(bytes, at) & HIGH_BITS) == 0) {
      at += Long.BYTES;
    }
    return com.google.common.base.Utf8.isWellFormed(bytes, at, end - at);
  }

  /** The bytes of a Catalyst string, which a cast from BINARY may have left invalid. */
  public static byte[] checked(Object string) {
    byte[] bytes = CatalystValues.utf8(string);
    if (!isValid(bytes, 0, bytes.length)) {
      throw new ValueConversionException(
          ScalarConverter.hex(bytes), "is not UTF-8 text. Write the column as BINARY.");
    }
    return bytes;
  }

  /** The length of the byte-order mark that the bytes start with, if any. */
  public static int bomLength(byte[] bytes) {
    int length = BYTE_ORDER_MARK.length;
    return bytes.length >= length
            && bytes[0] == BYTE_ORDER_MARK[0]
            && Arrays.equals(bytes, 0, length, BYTE_ORDER_MARK, 0, length)
        ? length
        : 0;
  }

  /** Whether each surrogate of the text is one of a pair. */
  public static boolean canEncode(String text) {
    for (int at = 0; at < text.length(); ) {
      int point = text.codePointAt(at);
      if (point >= Character.MIN_SURROGATE && point <= Character.MAX_SURROGATE) {
        return false;
      }
      at += Character.charCount(point);
    }
    return true;
  }
}
