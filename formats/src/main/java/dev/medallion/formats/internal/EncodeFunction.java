package dev.medallion.formats.internal;

import dev.medallion.formats.internal.values.ValueConversionException;
import dev.medallion.framework.MedallionException;
import dev.medallion.framework.internal.spark.ValueFunction;
import java.io.Serializable;
import java.util.Objects;
import java.util.function.Function;
import org.apache.spark.sql.catalyst.InternalRow;
import org.jspecify.annotations.Nullable;

/** Gives each row's record, from a writer that each task builds for itself. */
public final class EncodeFunction implements ValueFunction {
  private static final long serialVersionUID = 1L;

  /** What travels to the executors. */
  public interface Factory extends Serializable {
    Function<InternalRow, byte[]> create();
  }

  private final Factory factory;
  private transient @Nullable Function<InternalRow, byte[]> writer;

  public EncodeFunction(Factory factory) {
    this.factory = factory;
  }

  @Override
  public byte[] apply(@Nullable Object row) {
    if (writer == null) {
      writer = factory.create();
    }
    try {
      return writer.apply((InternalRow) Objects.requireNonNull(row));
    } catch (ValueConversionException e) {
      throw new MedallionException("A row cannot be written: " + e.getMessage());
    }
  }
}
