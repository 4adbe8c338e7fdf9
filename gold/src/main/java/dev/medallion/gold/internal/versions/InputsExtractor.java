package dev.medallion.gold.internal.versions;

import com.fasterxml.jackson.databind.JsonNode;
import com.google.common.collect.Maps;
import dev.medallion.framework.DataExtractor;
import dev.medallion.framework.MedallionException;
import dev.medallion.framework.Records;
import dev.medallion.framework.RunContext;
import dev.medallion.framework.config.Option;
import dev.medallion.framework.config.Settings;
import dev.medallion.framework.internal.delta.ManagedTable;
import dev.medallion.framework.internal.delta.TableBacklog;
import dev.medallion.framework.internal.source.Backlog;
import dev.medallion.framework.internal.table.TableExtractor;
import java.util.Comparator;
import java.util.List;
import java.util.Map;
import java.util.Optional;
import java.util.stream.Collectors;

/**
 * The inputs of a query as a job's source. The job reads them by version, so this only identifies
 * and measures them.
 */
public record InputsExtractor(List<String> tables) implements DataExtractor {
  @Override
  public String sourceType() {
    return TableExtractor.TYPE;
  }

  @Override
  public List<Option<?>> options() {
    return List.of();
  }

  @Override
  public Records extract(Settings settings, RunContext context) {
    throw new UnsupportedOperationException("The inputs of a query are read one by one.");
  }

  @Override
  public Map<String, String> identify(Settings settings, RunContext context) {
    return tables.stream()
        .collect(
            Collectors.toMap(
                table -> table,
                table ->
                    ManagedTable.named(context, table)
                        .id()
                        .orElseThrow(
                            () ->
                                new MedallionException(
                                    table + " does not exist yet. Run its job first."))));
  }

  /** The unread rows of all inputs together. */
  public Backlog.Reader backlog(RunContext context) {
    Map<String, TableBacklog> readers =
        Maps.toMap(
            tables, table -> new TableBacklog(context.spark(), context.config().location(table)));
    return offset -> {
      Map<String, JsonNode> read =
          offset.map(json -> InputVersions.parse(json, tables).deltaOffsets()).orElse(Map.of());
      List<Backlog> known =
          readers.entrySet().stream()
              .flatMap(
                  reader ->
                      reader
                          .getValue()
                          .after(Optional.ofNullable(read.get(reader.getKey())))
                          .stream())
              .toList();
      return known.size() < readers.size()
          ? Optional.empty()
          : Optional.of(
              new Backlog(
                  known.stream().mapToLong(Backlog::records).sum(),
                  known.stream()
                      .flatMap(each -> each.since().stream())
                      .min(Comparator.naturalOrder())));
    };
  }
}
