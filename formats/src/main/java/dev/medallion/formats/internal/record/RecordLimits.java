package dev.medallion.formats.internal.record;

import dev.medallion.framework.config.Option;
import dev.medallion.framework.config.Settings;
import dev.medallion.internal.MessageText;
import java.io.Serializable;
import java.util.List;

/** The largest and deepest record that is decoded. */
public record RecordLimits(long size, int nesting) implements Serializable {
  private static final Option<Long> SIZE =
      Option.size("max-record-size")
          .orElse(64L << 20)
          .describedAs("A larger record is rejected unread.");
  private static final Option<Long> NESTING =
      Option.whole("max-nesting", 1, 500)
          .orElse(100L)
          .describedAs("A record with more levels of objects and arrays is rejected.");

  public static final List<Option<?>> OPTIONS = List.of(SIZE, NESTING);

  public static RecordLimits of(Settings settings) {
    return new RecordLimits(settings.get(SIZE), settings.get(NESTING).intValue());
  }

  public void checkSize(byte[] record) {
    if (record.length > size) {
      throw new MalformedRecordException(
          "The record has "
              + MessageText.count(record.length)
              + " bytes, and max-record-size allows "
              + MessageText.count(size)
              + ".");
    }
  }

  public MalformedRecordException tooDeep() {
    return new MalformedRecordException(
        "The record is nested deeper than the " + nesting + " levels that max-nesting allows.");
  }
}
