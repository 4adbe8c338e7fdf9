package dev.medallion.connectors.database.internal.read;

import java.io.Serializable;
import java.math.BigDecimal;
import java.util.List;
import java.util.Optional;
import org.jspecify.annotations.Nullable;

/**
 * How far a table has been read along its incremental column. Rows below {@code low} are done with.
 * Those inside the bounds may still be joined by others, so the ones that were read are remembered.
 *
 * @param identity the columns that the fingerprints cover
 */
record HighWaterMark(Bounds bounds, List<String> identity, RowFingerprints seen)
    implements Serializable {

  /**
   * The rows from {@code low} to {@code high}, those from {@code future} on, and those whose
   * incremental column is null. Positions are kept as text, which JSON does not round, and are null
   * where no row has one.
   *
   * @param future the first time that lies too far ahead to move the high-water mark
   */
  record Bounds(@Nullable String low, @Nullable String high, @Nullable String future)
      implements Serializable {
    static final Bounds NONE = new Bounds(null, null, null);

    static Bounds of(
        Optional<BigDecimal> low, Optional<BigDecimal> high, Optional<BigDecimal> future) {
      return new Bounds(text(low), text(high), text(future));
    }

    static Optional<BigDecimal> position(@Nullable String text) {
      return Optional.ofNullable(text).map(BigDecimal::new);
    }

    private static @Nullable String text(Optional<BigDecimal> position) {
      return position.map(BigDecimal::toPlainString).orElse(null);
    }
  }
}
