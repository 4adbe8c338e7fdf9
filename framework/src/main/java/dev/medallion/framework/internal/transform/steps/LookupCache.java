package dev.medallion.framework.internal.transform.steps;

import dev.medallion.framework.MedallionException;
import dev.medallion.framework.Records;
import dev.medallion.framework.RunContext;
import dev.medallion.framework.internal.MetadataColumns;
import dev.medallion.framework.internal.spark.MaterializedBatch;
import dev.medallion.internal.Schemas;
import java.time.Duration;
import java.time.Instant;
import java.util.OptionalLong;
import java.util.function.Supplier;
import org.apache.spark.sql.Dataset;
import org.apache.spark.sql.Row;
import org.apache.spark.sql.functions;
import org.jspecify.annotations.Nullable;

/** The right side of a join: read once, kept, and read again when it is older than its schedule. */
final class LookupCache {
  /** Rows with their number, where they have been counted. */
  record Side(Records records, OptionalLong size) {
    /** The rows of {@code derived}, to be sent to every task if the side is small. */
    Dataset<Row> hinted(Dataset<Row> derived) {
      long bytes = size.orElse(Integer.MAX_VALUE) * records.rows().schema().defaultSize();
      return bytes <= MOST_BYTES_TO_BROADCAST ? functions.broadcast(derived) : derived;
    }
  }

  private record Kept(Side side, MaterializedBatch materialized, Object key, Instant expiry) {}

  private static final long MOST_BYTES_TO_BROADCAST = 32L << 20;

  private @Nullable Kept kept;
  private @Nullable MaterializedBatch derived;

  /** The side, read afresh if it is too old or {@code key} has changed. */
  synchronized Side side(Object key, Duration refresh, RunContext context, Supplier<Records> read) {
    if (context.isRehearsal()) {
      return new Side(usersColumns(read.get()), OptionalLong.of(0));
    }
    Kept old = kept;
    if (old != null && old.key().equals(key) && Instant.now().isBefore(old.expiry())) {
      return old.side();
    }
    Records fresh = read.get();
    MaterializedBatch materialized = new MaterializedBatch(fresh.rows());
    long size = materialized.rows().count();
    refuseMalformed(materialized.rows());
    Side side = new Side(usersColumns(fresh.with(materialized.rows())), OptionalLong.of(size));
    kept = new Kept(side, materialized, key, Instant.now().plus(refresh));
    if (old != null) {
      old.materialized().close();
    }
    if (derived != null) {
      derived.close();
      derived = null;
    }
    return side;
  }

  /** Rows computed from {@code side}, kept for as long as it is. */
  synchronized Dataset<Row> derived(Side side, Supplier<Dataset<Row>> derivation) {
    if (kept == null || kept.side() != side) {
      return derivation.get();
    }
    if (derived == null) {
      derived = new MaterializedBatch(derivation.get());
    }
    return derived.rows();
  }

  static Records usersColumns(Records records) {
    return records.with(
        records.rows().select(Schemas.columns(Schemas.userNames(records.rows().schema()))));
  }

  private static void refuseMalformed(Dataset<Row> rows) {
    if (Schemas.has(rows.schema(), MetadataColumns.MALFORMED)) {
      for (Row bad :
          rows.where(functions.col(MetadataColumns.MALFORMED).isNotNull())
              .select(MetadataColumns.MALFORMED)
              .takeAsList(1)) {
        throw new MedallionException(
            "A row of the join's right side cannot be read: " + bad.getString(0));
      }
    }
  }
}
