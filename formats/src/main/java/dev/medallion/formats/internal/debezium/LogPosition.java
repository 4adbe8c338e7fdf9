package dev.medallion.formats.internal.debezium;

import com.google.common.primitives.Longs;
import dev.medallion.formats.internal.record.MalformedRecordException;
import java.util.Map;
import java.util.regex.Matcher;
import java.util.regex.Pattern;
import org.jspecify.annotations.Nullable;

/** Places a change in its database's log, as numbers that compare in the log's order. */
final class LogPosition {
  /**
   * Events at one place, in their order. A change of key is a delete and an insert at one place.
   */
  enum Phase {
    SNAPSHOT,
    REMOVAL,
    WRITE
  }

  private static final Pattern FILE_NUMBER = Pattern.compile("\\.(\\d{1,18})$");
  private static final Pattern LAST_OF_SEQUENCE = Pattern.compile("(\\d{1,18})\"?]$");
  private static final Pattern PRINTED_LSN =
      Pattern.compile("(\\p{XDigit}{1,7})/(\\p{XDigit}{1,8})");

  private LogPosition() {}

  static long[] of(Map<String, String> source, Phase phase) {
    long step =
        switch (phase) {
          case SNAPSHOT -> 0;
          case REMOVAL -> 1;
          case WRITE -> 2;
        };
    Long lsn = lsn(source);
    if (lsn != null) {
      return new long[] {lsn, step};
    }
    Matcher file = FILE_NUMBER.matcher(source.getOrDefault("file", ""));
    Long offset = Longs.tryParse(source.getOrDefault("pos", ""));
    Long row = Longs.tryParse(source.getOrDefault("row", "0"));
    if (!file.find() || offset == null || row == null) {
      throw new MalformedRecordException(
          "The change has no log position: its source needs lsn (PostgreSQL), or file and pos (MySQL).");
    }
    return new long[] {Long.parseLong(file.group(1)), offset, row, step};
  }

  private static @Nullable Long lsn(Map<String, String> source) {
    String lsn = source.get("lsn");
    if (lsn == null) {
      // The reads of an incremental snapshot may have only the sequence, which ends in an LSN.
      Matcher last = LAST_OF_SEQUENCE.matcher(source.getOrDefault("sequence", ""));
      return last.find() ? Long.valueOf(last.group(1)) : null;
    }
    Matcher printed = PRINTED_LSN.matcher(lsn);
    return printed.matches()
        ? Long.valueOf(
            Long.parseLong(printed.group(1), 16) << Integer.SIZE
                | Long.parseLong(printed.group(2), 16))
        : Longs.tryParse(lsn);
  }
}
