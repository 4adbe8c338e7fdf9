package dev.medallion.internal;

import com.fasterxml.jackson.databind.JsonNode;
import com.fasterxml.jackson.databind.node.ObjectNode;
import java.time.Instant;
import java.util.ArrayList;
import java.util.List;
import java.util.Map;
import java.util.Optional;

/**
 * Reads a batch's position, which is its entry in Spark's offset log: a version line, a line of
 * metadata, and the source's offset.
 */
public final class OffsetLogEntry {
  private static final String NOTE = "medallion";

  private static final String COUNTS = "medallionCounts";

  private OffsetLogEntry() {}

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

  /** The same position with a note in its metadata, which Spark passes over. */
  public static String withNote(String position, Object note) {
    return with(position, NOTE, note);
  }

  /** The same position, which also says what its batch did. */
  public static String withCounts(String position, Map<String, Long> counts) {
    return with(position, COUNTS, counts);
  }

  /** What {@link #withCounts} has stored; 0 where it has not. */
  public static long countOf(String position, String what) {
    return position.isEmpty() ? 0 : metadata(position).path(COUNTS).path(what).asLong();
  }

  private static String with(String position, String key, Object note) {
    List<String> lines = new ArrayList<>(position.lines().toList());
    lines.set(1, ((ObjectNode) metadata(position)).set(key, Json.toTree(note)).toString());
    return String.join("\n", lines);
  }

  public static <T> Optional<T> noteOf(String position, Class<T> type) {
    return position.isEmpty()
        ? Optional.empty()
        : Optional.ofNullable(metadata(position).get(NOTE))
            .map(note -> Json.read(note.toString(), type));
  }
}
