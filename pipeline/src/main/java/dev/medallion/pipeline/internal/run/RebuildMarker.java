package dev.medallion.pipeline.internal.run;

import dev.medallion.framework.MedallionException;
import dev.medallion.framework.RunContext;
import dev.medallion.framework.internal.Remedy;
import dev.medallion.framework.internal.checkpoint.CheckpointRoot;
import dev.medallion.framework.internal.storage.StoragePath;
import dev.medallion.internal.Json;
import java.util.Map;
import java.util.Optional;

/**
 * Stands in the checkpoint root while a rebuild clears tables, so that no run meets half of one.
 */
public final class RebuildMarker {
  private RebuildMarker() {}

  public static void set(RunContext context, String table) {
    file(context).write(Json.writeIndented(Map.of("formatVersion", 1, "table", table)));
  }

  public static void clear(RunContext context) {
    file(context).delete();
  }

  /** The table whose rebuild was interrupted. */
  public static Optional<String> read(RunContext context) {
    return file(context).read().map(text -> Json.tree(text).path("table").asText());
  }

  public static void refuseIfPresent(RunContext context) {
    read(context)
        .ifPresent(
            table -> {
              throw new MedallionException(explain(table));
            });
  }

  public static String explain(String table) {
    return Remedy.REBUILD_INTERRUPTED.explain("A rebuild was interrupted.", table);
  }

  private static StoragePath file(RunContext context) {
    return new CheckpointRoot(context).resolve("rebuild.json");
  }
}
