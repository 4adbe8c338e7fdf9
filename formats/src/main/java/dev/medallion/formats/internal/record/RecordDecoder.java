package dev.medallion.formats.internal.record;

import dev.medallion.formats.internal.spark.CatalystValues;
import java.io.Serializable;
import java.util.Arrays;
import java.util.function.Function;
import org.apache.spark.sql.types.StructType;
import org.jspecify.annotations.Nullable;

/** Reads the records of one format. Each task has its own. */
public interface RecordDecoder {
  /**
   * Fills the start of {@code row}, which arrives full of nulls.
   *
   * @throws Unreadable if the record cannot be read field by field
   */
  void decode(Object input, @Nullable Object[] row, DecodeReport report);

  /** Sent to the executors. */
  interface Factory extends Serializable {
    RecordDecoder create();

    /** Decoders that leave null for a value that does not fit, and do not reject its record. */
    default Factory salvaging() {
      return () -> {
        RecordDecoder strict = create();
        return (input, row, report) -> {
          strict.decode(input, row, report);
          report.clearErrors();
        };
      };
    }

    /**
     * Maps a record to a struct of its columns, its errors and its unknown fields. The struct is
     * reused for the next record.
     */
    default Function<Object, Object> toStruct(int columns, StructType sensitive) {
      RecordDecoder decoder = create();
      DecodeReport report = new DecodeReport();
      if (!sensitive.isEmpty()) {
        report.mask(sensitive);
      }
      @Nullable Object[] values = new Object[columns + 2];
      Object row = CatalystValues.row(values);
      return input -> {
        Arrays.fill(values, null);
        report.clear();
        try {
          decoder.decode(input, values, report);
        } catch (MalformedRecordException e) {
          // What was reported before the record broke off may be garbage.
          report.clear();
          report.reject(e);
        }
        if (report.isRejected()) {
          Arrays.fill(values, null);
        }
        values[columns] = report.errors();
        values[columns + 1] = report.unknownFields();
        return row;
      };
    }
  }
}
