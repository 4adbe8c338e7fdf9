package dev.medallion.connectors.database;

import java.io.Serializable;
import java.math.BigDecimal;
import java.util.List;
import java.util.Optional;
import org.jspecify.annotations.Nullable;

/**
 * How far a table has been read along its cursor. Rows below {@code low} are done with. Those
 * inside the bounds may still be joined by others, so the ones that were read are remembered.
 *
 * @param identity the columns that the fingerprints cover
 */
record Frontier(Bounds bounds, List<String> identity, Seen seen) implements Serializable {

  /**
   * The rows from {@code low} to {@code high}, those from {@code future} on, and those whose cursor
   * is null. Places are kept as text, which JSON does not round, and are null where no row has one.
   *
   * @param future the first time that lies too far ahead to move the frontier
   */
  record Bounds(@Nullable String low, @Nullable String high, @Nullable String future)
      implements Serializable {
    static final Bounds NONE = new Bounds(null, null, null);

    static Bounds of(
        Optional<BigDecimal> low, Optional<BigDecimal> high, Optional<BigDecimal> future) {
      return new Bounds(text(low), text(high), text(future));
    }

    static Optional<BigDecimal> place(@Nullable String text) {
      return Optional.ofNullable(text).map(BigDecimal::new);
    }

    private static @Nullable String text(Optional<BigDecimal> place) {
      return place.map(BigDecimal::toPlainString).orElse(null);
    }
  }
}
