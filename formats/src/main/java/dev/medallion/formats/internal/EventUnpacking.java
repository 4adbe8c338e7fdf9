package dev.medallion.formats.internal;

import static org.apache.spark.sql.functions.coalesce;
import static org.apache.spark.sql.functions.col;
import static org.apache.spark.sql.functions.size;
import static org.apache.spark.sql.functions.when;

import dev.medallion.formats.internal.json.JsonEvents;
import dev.medallion.formats.internal.record.RecordLimits;
import dev.medallion.formats.internal.spark.CatalystValues;
import dev.medallion.framework.config.Option;
import dev.medallion.framework.config.Settings;
import dev.medallion.framework.internal.MetadataColumns;
import dev.medallion.framework.internal.RecordParts;
import dev.medallion.framework.internal.spark.InvokeFunction;
import java.io.Serializable;
import java.util.List;
import java.util.Optional;
import org.apache.spark.sql.Column;
import org.apache.spark.sql.Dataset;
import org.apache.spark.sql.Row;
import org.apache.spark.sql.types.DataTypes;

/** Unpacks JSON records that hold several events, or that hold JSON inside a string. */
record EventUnpacking(boolean splits, boolean unquotes, RecordLimits limits)
    implements Serializable {
  static final Option<Boolean> SPLIT =
      Option.flag("split-records")
          .orElse(false)
          .describedAs(
              "Reads a JSON record that is an array, or several JSON lines, as one event for each.");
  private static final Option<Boolean> IN_STRING =
      Option.flag("json-in-string")
          .orElse(false)
          .describedAs("Reads a JSON record that is a string as the JSON inside it.");

  static final List<Option<?>> OPTIONS = List.of(SPLIT, IN_STRING);

  static EventUnpacking of(Settings settings) {
    return new EventUnpacking(
        settings.get(SPLIT), settings.get(IN_STRING), RecordLimits.of(settings));
  }

  /** The bytes that the decoder is given. */
  Column unquoted(Column value) {
    return unquotes
        ? InvokeFunction.of(
            "unquote",
            new TaskLocalFunction(() -> bytes -> JsonEvents.unquote((byte[]) bytes)),
            DataTypes.BinaryType,
            value)
        : value;
  }

  /**
   * One row for each event, with its own bytes in {@code _raw_value}. A record without events keeps
   * one row.
   */
  Dataset<Row> split(Dataset<Row> records) {
    if (!splits) {
      return records;
    }
    String events = "_events";
    String event = "_event";
    Column raw = col(MetadataColumns.RAW_VALUE);
    Column found =
        InvokeFunction.of(
            "split_records",
            new TaskLocalFunction(() -> this::events),
            DataTypes.createArrayType(DataTypes.BinaryType),
            raw.cast(DataTypes.BinaryType));
    // The whole record is not copied to each of its events.
    Dataset<Row> arrays =
        records
            .withColumn(events, found)
            .withColumn(MetadataColumns.RAW_VALUE, when(size(col(events)).equalTo(0), raw));
    return RecordParts.explode(arrays, col(events), event, Optional.empty())
        .withColumn(MetadataColumns.RAW_VALUE, coalesce(col(event), raw))
        .drop(events, event);
  }

  private Object events(Object record) {
    byte[] bytes = (byte[]) record;
    return CatalystValues.array(
        (bytes.length > limits.size()
                ? List.of(bytes)
                : JsonEvents.split(unquotes ? JsonEvents.unquote(bytes) : bytes))
            .toArray());
  }
}
