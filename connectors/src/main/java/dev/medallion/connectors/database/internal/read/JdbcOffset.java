package dev.medallion.connectors.database.internal.read;

import dev.medallion.framework.MedallionException;
import dev.medallion.framework.internal.Remedy;
import dev.medallion.internal.Json;
import java.util.Optional;
import org.apache.spark.sql.connector.read.streaming.Offset;
import org.jspecify.annotations.Nullable;

/** All that a stream knows of what it has read, as one line of JSON in its checkpoint. */
final class JdbcOffset extends Offset {
  private static final int VERSION = 1;

  static final JdbcOffset START = new JdbcOffset(new Content(VERSION, null, null));
  static final JdbcOffset SNAPSHOT_READ = new JdbcOffset(new Content(VERSION, "", null));

  /**
   * What is stored.
   *
   * @param column the incremental column; empty after a snapshot, and null before anything is read
   */
  private record Content(
      int version,
      @Nullable String column,
      @com.fasterxml.jackson.annotation.JsonProperty("frontier") @Nullable HighWaterMark mark) {}

  private final Content content;

  private JdbcOffset(Content content) {
    this.content = content;
  }

  static JdbcOffset at(String column, HighWaterMark mark) {
    return new JdbcOffset(new Content(VERSION, column, mark));
  }

  /** Reads an offset of a stream that follows {@code column}, which is empty for a snapshot. */
  static JdbcOffset parse(String json, String column) {
    int version = Json.tree(json).path("version").asInt();
    if (version != VERSION) {
      throw new MedallionException(
          "The checkpoint's offset has version %s, and this Medallion reads version %s. Use the Medallion that wrote it."
              .formatted(version, VERSION));
    }
    Content content = Json.read(json, Content.class);
    if (content.column != null && !content.column.equals(column)) {
      throw Remedy.INCREMENTAL_COLUMN_CHANGED.failure(
          "The checkpoint was written with %s, and the source now has %s."
              .formatted(describe(content.column), describe(column)));
    }
    return new JdbcOffset(content);
  }

  Optional<HighWaterMark> mark() {
    return Optional.ofNullable(content.mark);
  }

  @Override
  public String json() {
    return Json.write(content);
  }

  private static String describe(String column) {
    return column.isEmpty() ? "no incremental-column" : "incremental-column = " + column;
  }
}
