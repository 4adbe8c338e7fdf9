package dev.medallion.gold.internal.versions;

import com.fasterxml.jackson.databind.JsonNode;
import com.google.common.collect.Maps;
import dev.medallion.framework.BatchMark;
import dev.medallion.framework.RunContext;
import dev.medallion.framework.internal.delta.ManagedTable;
import dev.medallion.framework.internal.delta.TableVersions;
import dev.medallion.framework.internal.storage.RenameLog;
import dev.medallion.internal.Json;
import dev.medallion.internal.OffsetLogEntry;
import java.util.Collections;
import java.util.Comparator;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.Optional;
import java.util.Set;

/**
 * Chooses the newest versions of a query's inputs that agree: where two inputs come from one table,
 * their marks must name the same version of it.
 */
public final class VersionSelector {
  private static final int MOST_REMEMBERED = 20_000;

  private final InputGraph graph;
  private final Set<String> shared;
  private final RunContext context;
  private final Map<String, TableVersions> tables = new HashMap<>();
  private final Map<String, Optional<Map<String, Long>>> origins = new HashMap<>();
  private List<Map<String, Long>> lastQuestion = List.of();
  private Optional<Map<String, Long>> lastAnswer = Optional.empty();

  public VersionSelector(InputGraph graph, RunContext context) {
    this.graph = graph;
    this.shared = graph.shared();
    this.context = context;
  }

  public TableVersions table(String name) {
    return tables.computeIfAbsent(
        name, absent -> new TableVersions(ManagedTable.named(context, name)));
  }

  public Map<String, Long> latest() {
    return Maps.toMap(graph.inputs(), name -> table(name).table().version());
  }

  /** Versions from {@code earliest} to {@code latest}; absent where no such versions agree. */
  public Optional<Map<String, Long>> choose(Map<String, Long> earliest, Map<String, Long> latest) {
    if (shared.isEmpty()) {
      return Optional.of(latest);
    }
    if (!lastQuestion.equals(List.of(earliest, latest))) {
      if (origins.size() > MOST_REMEMBERED) {
        origins.clear();
      }
      // The input with the fewest versions to choose from decides for the others.
      List<String> order =
          graph.inputs().stream()
              .sorted(
                  Comparator.comparing(
                      name -> latest.getOrDefault(name, 0L) - earliest.getOrDefault(name, 0L)))
              .toList();
      lastAnswer = search(order, Map.of(), earliest, latest);
      lastQuestion = List.of(earliest, latest);
    }
    return lastAnswer;
  }

  private Optional<Map<String, Long>> search(
      List<String> open,
      Map<String, Long> agreed,
      Map<String, Long> earliest,
      Map<String, Long> latest) {
    if (open.isEmpty()) {
      return Optional.of(new HashMap<>());
    }
    String input = open.get(0);
    for (long version = latest.getOrDefault(input, -1L);
        version >= earliest.getOrDefault(input, 0L);
        version--) {
      Optional<Map<String, Long>> origin = originOf(input, version);
      if (origin.isEmpty()) {
        break;
      }
      Map<String, Long> both = new HashMap<>(agreed);
      both.putAll(origin.get());
      if (both.entrySet().containsAll(agreed.entrySet())) {
        Optional<Map<String, Long>> rest =
            search(open.subList(1, open.size()), both, earliest, latest);
        if (rest.isPresent() || origin.get().isEmpty()) {
          long chosen = version;
          rest.ifPresent(versions -> versions.put(input, chosen));
          return rest;
        }
      }
    }
    return Optional.empty();
  }

  /**
   * The state of each shared table that one version of a table reflects; absent where the log no
   * longer says.
   */
  private Optional<Map<String, Long>> originOf(String name, long version) {
    Optional<Map<String, Long>> known = origins.get(name + "@" + version);
    if (known == null) {
      known = readOrigin(name, version);
      origins.put(name + "@" + version, known);
    }
    return known;
  }

  private Optional<Map<String, Long>> readOrigin(String name, long version) {
    Map<String, Long> origin = new HashMap<>();
    if (Collections.disjoint(graph.upstream(name), shared)) {
      return Optional.of(origin);
    }
    if (shared.contains(name)) {
      origin.put(name, version < 0 ? version : table(name).lastDataChange(version));
    }
    List<String> sources = graph.sourcesOf(name);
    if (sources.isEmpty()) {
      return Optional.of(origin);
    }
    Optional<BatchMark> mark =
        version < 0
            ? Optional.empty()
            : table(name).table().marks().last(new RenameLog(context).markName(name), version);
    if ((version >= 0 && !table(name).hasCommit(version))
        || mark.filter(found -> found.position().isEmpty()).isPresent()) {
      // A shared table's own version still says enough, if its log is gone.
      return Optional.of(origin).filter(own -> !own.isEmpty());
    }
    for (String source : sources) {
      Optional<Map<String, Long>> above =
          originOf(source, mark.map(found -> versionRead(found, source, sources)).orElse(-1L));
      if (above.isEmpty()) {
        return above;
      }
      origin.putAll(above.get());
    }
    return Optional.of(origin);
  }

  /** Silver can stop within a commit of bronze. That place gets a negative number of its own. */
  private static long versionRead(BatchMark mark, String source, List<String> sources) {
    JsonNode offset = Json.tree(OffsetLogEntry.offsetOf(mark.position()));
    long index = offset.path("index").asLong(-1);
    return index >= 0 && source.startsWith("bronze.")
        ? -2 - (offset.path("reservoirVersion").asLong() << Integer.SIZE) - index
        : InputVersions.parse(offset, sources).of(source);
  }
}
