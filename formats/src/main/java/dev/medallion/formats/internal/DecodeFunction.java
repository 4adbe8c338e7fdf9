package dev.medallion.formats.internal;

import dev.medallion.formats.internal.record.DecodeReport;
import dev.medallion.formats.internal.record.MalformedRecordException;
import dev.medallion.formats.internal.record.RecordDecoder;
import dev.medallion.framework.internal.spark.ValueFunction;
import java.util.Arrays;
import org.apache.spark.sql.catalyst.InternalRow;
import org.apache.spark.sql.catalyst.expressions.GenericInternalRow;
import org.jspecify.annotations.Nullable;

/** Gives each record's columns, then its errors and its unknown fields, as one struct. */
public final class DecodeFunction implements ValueFunction {
  private static final long serialVersionUID = 1L;

  private final RecordDecoder.Factory factory;
  private final int columns;
  private transient @Nullable Task task;

  public DecodeFunction(RecordDecoder.Factory factory, int columns) {
    this.factory = factory;
    this.columns = columns;
  }

  /** The row is used again for the next record. */
  @Override
  public InternalRow apply(@Nullable Object input) {
    if (task == null) {
      task = new Task();
    }
    return task.decode(input);
  }

  private final class Task {
    private final RecordDecoder decoder = factory.create();
    private final DecodeReport findings = new DecodeReport();
    private final @Nullable Object[] values = new Object[columns + 2];
    private final InternalRow row = new GenericInternalRow(values);

    InternalRow decode(@Nullable Object input) {
      Arrays.fill(values, null);
      if (input == null) {
        return row;
      }
      findings.clear();
      try {
        decoder.decode(input, values, findings);
      } catch (MalformedRecordException e) {
        // What was found before the record broke off may be garbage.
        findings.clear();
        findings.reject(String.valueOf(e.getMessage()));
      }
      if (findings.isRejected()) {
        Arrays.fill(values, null);
      }
      values[columns] = findings.errors();
      values[columns + 1] = findings.unknownFields();
      return row;
    }
  }
}
