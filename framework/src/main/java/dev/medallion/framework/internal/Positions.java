package dev.medallion.framework.internal;

import java.time.Instant;

/**
 * Reads a batch's position, which is its entry in Spark's offset log: a version line, a line of
 * metadata, and the source's offset.
 */
public final class Positions {
  private Positions() {}

  /** The source's own offset, as JSON. */
  public static String offsetOf(String position) {
    return position.strip().substring(position.strip().lastIndexOf('\n') + 1);
  }

  /** When the batch was planned, which a replay of it reproduces. */
  public static Instant timeOf(String position) {
    return Instant.ofEpochMilli(
        Json.tree(position.split("\n")[1]).path("batchTimestampMs").asLong());
  }
}
