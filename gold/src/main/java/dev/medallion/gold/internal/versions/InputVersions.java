package dev.medallion.gold.internal.versions;

import com.fasterxml.jackson.databind.JsonNode;
import com.fasterxml.jackson.databind.node.JsonNodeFactory;
import com.fasterxml.jackson.databind.node.ObjectNode;
import com.google.common.collect.Maps;
import dev.medallion.framework.BatchMark;
import dev.medallion.framework.MedallionException;
import dev.medallion.framework.internal.table.TableExtractor;
import dev.medallion.internal.Json;
import dev.medallion.internal.OffsetLogEntry;
import java.util.List;
import java.util.Map;
import java.util.Optional;

/**
 * The offset of a query's job, and so part of each of its commits: the version of each input that
 * the table equals its query over.
 *
 * @param date the value of {@code current_date}; empty for a query that does not ask
 * @param plan a digest of how the rows are stored; where it differs, the next refresh is full
 */
public record InputVersions(Map<String, Version> tables, String date, String plan) {
  /** One version of the table with this id. */
  public record Version(String id, long version) {}

  private static final int FORMAT = 1;

  /** Also reads the offset of Delta's source, which release 0.1.0 stored for its one input. */
  public static InputVersions parse(JsonNode offset, List<String> inputs) {
    if (offset.path("formatVersion").asInt() > FORMAT) {
      throw new MedallionException("A newer Medallion wrote this table. Upgrade to go on.");
    }
    if (offset.has("tables")) {
      return Json.read(offset.toString(), InputVersions.class);
    }
    return new InputVersions(
        Map.of(
            inputs.get(0),
            new Version(offset.path("reservoirId").asText(), TableExtractor.endVersion(offset))),
        "",
        "");
  }

  public static InputVersions of(BatchMark mark, List<String> inputs) {
    return parse(Json.tree(OffsetLogEntry.offsetOf(mark.position())), inputs);
  }

  /** The version of one input; -1 for a table that is not among them. */
  public long of(String table) {
    return Optional.ofNullable(tables.get(table)).map(Version::version).orElse(-1L);
  }

  /** With one input it has Delta's fields too, which {@code status} has always shown. */
  public String toJson() {
    ObjectNode json = ((ObjectNode) Json.toTree(this)).put("formatVersion", FORMAT);
    if (tables.size() == 1) {
      json.setAll(deltaOffset(tables.values().iterator().next()));
    }
    return json.toString();
  }

  /** For each input, the offset of a Delta source that has read as far. */
  public Map<String, JsonNode> deltaOffsets() {
    return Map.copyOf(Maps.transformValues(tables, InputVersions::deltaOffset));
  }

  private static ObjectNode deltaOffset(Version read) {
    return JsonNodeFactory.instance
        .objectNode()
        .put("sourceVersion", 1)
        .put("reservoirId", read.id())
        .put("reservoirVersion", read.version() + 1)
        .put("index", -1)
        .put("isStartingVersion", false);
  }
}
