package dev.medallion.formats.internal.record;

import java.io.Serializable;
import org.jspecify.annotations.Nullable;

/** Reads the records of one format. Each task has its own. */
public interface RecordDecoder {
  /**
   * Fills the start of {@code row}, which arrives full of nulls.
   *
   * @throws Unreadable if the record is past reading field by field
   */
  void decode(Object input, @Nullable Object[] row, DecodeReport findings);

  /** What travels to the executors. */
  interface Factory extends Serializable {
    RecordDecoder create();
  }
}
