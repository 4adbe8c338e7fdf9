package dev.medallion.framework.internal.spark;

import java.sql.Timestamp;
import java.time.Instant;
import org.apache.spark.sql.catalyst.util.DateTimeUtils;

/**
 * Spark takes the class of a collected timestamp from the thread's active session, which need not
 * be the query's. So a row may hold a {@link Timestamp} although its session asks for an {@link
 * Instant}.
 */
public final class LegacyTimestamps {
  private LegacyTimestamps() {}

  /** Unlike {@link Timestamp#toInstant}, this undoes Spark's rebase to the Julian calendar. */
  public static Instant toInstant(Timestamp time) {
    return DateTimeUtils.microsToInstant(DateTimeUtils.fromJavaTimestamp(time));
  }
}
