package dev.medallion.connectors.database;

import dev.medallion.framework.MedallionException;
import dev.medallion.internal.Json;
import java.util.Optional;
import org.apache.spark.sql.connector.read.streaming.Offset;
import org.jspecify.annotations.Nullable;

/** All that a stream knows of what it has read, as one line of JSON in its checkpoint. */
final class TableOffset extends Offset {
  private static final int VERSION = 1;

  static final TableOffset START = new TableOffset(new Content(VERSION, null, null));
  static final TableOffset SNAPSHOT_READ = new TableOffset(new Content(VERSION, "", null));

  /**
   * What is stored.
   *
   * @param column the cursor; empty after a snapshot, and null before anything is read
   */
  private record Content(int version, @Nullable String column, @Nullable Frontier frontier) {}

  private final Content content;

  private TableOffset(Content content) {
    this.content = content;
  }

  static TableOffset at(String column, Frontier frontier) {
    return new TableOffset(new Content(VERSION, column, frontier));
  }

  /** Reads an offset of a stream that follows {@code column}, which is empty for a snapshot. */
  static TableOffset parse(String json, String column) {
    int version = Json.tree(json).path("version").asInt();
    if (version != VERSION) {
      throw new MedallionException(
          "The checkpoint's offset has version %s, and this Medallion reads version %s. Use the Medallion that wrote it."
              .formatted(version, VERSION));
    }
    Content content = Json.read(json, Content.class);
    if (content.column != null && !content.column.equals(column)) {
      throw new MedallionException(
          "The checkpoint was written with %s, and the source now has %s. Change it back, or give the job a new name to read everything again."
              .formatted(describe(content.column), describe(column)));
    }
    return new TableOffset(content);
  }

  Optional<Frontier> frontier() {
    return Optional.ofNullable(content.frontier);
  }

  @Override
  public String json() {
    return Json.write(content);
  }

  private static String describe(String column) {
    return column.isEmpty() ? "no incremental-column" : "incremental-column = " + column;
  }
}
