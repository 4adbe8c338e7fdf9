package dev.medallion.framework.internal;

import com.fasterxml.jackson.databind.JsonNode;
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
    return Instant.ofEpochMilli(metadata(position).path("batchTimestampMs").asLong());
  }

  /** The watermark that the batch runs under. */
  public static Instant watermarkOf(String position) {
    return Instant.ofEpochMilli(metadata(position).path("batchWatermarkMs").asLong());
  }

  private static JsonNode metadata(String position) {
    return Json.tree(position.split("\n")[1]);
  }

  /** The same position with another offset. */
  public static String withOffset(String position, String offset) {
    return position.strip().substring(0, position.strip().lastIndexOf('\n') + 1) + offset;
  }
}
