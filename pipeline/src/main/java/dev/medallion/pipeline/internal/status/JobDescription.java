package dev.medallion.pipeline.internal.status;

import dev.medallion.bronze.internal.BronzeTable;
import dev.medallion.framework.PipelineConfig;
import dev.medallion.framework.Sink;
import dev.medallion.framework.Source;
import dev.medallion.framework.config.Option;
import dev.medallion.framework.config.Settings;
import dev.medallion.framework.internal.ProblemCollector;
import dev.medallion.framework.internal.flow.Flow;
import dev.medallion.framework.internal.metrics.CountNames;
import dev.medallion.framework.internal.table.TableSpec;
import dev.medallion.framework.internal.transform.Dispositions;
import dev.medallion.framework.internal.transform.Rules;
import dev.medallion.gold.internal.GoldTable;
import dev.medallion.internal.Redaction;
import dev.medallion.pipeline.internal.graph.Node;
import dev.medallion.silver.internal.SilverTable;
import java.util.ArrayList;
import java.util.List;
import java.util.Objects;
import java.util.Optional;
import java.util.stream.Stream;

/**
 * What the file says of a job.
 *
 * @param from the table of the pipeline that it reads, if it reads one
 * @param origin the system that it reads otherwise
 * @param sink the system that it writes, unless it writes a table of the pipeline
 * @param quarantine the table of what it rejects, if it can reject
 * @param counted the dispositions and rules that it can count
 */
public record JobDescription(
    String name,
    Optional<String> from,
    Optional<Place> origin,
    Optional<Place> sink,
    Optional<String> quarantine,
    List<String> counted) {
  /** Another system, such as {@code kafka}, and the topic, table or path in it. */
  public record Place(String type, String name) {
    static Place of(String type, Settings settings) {
      return new Place(
          type,
          Stream.of("topic", "topics", "topic-pattern", "table", "path", "prefix", "bucket")
              .flatMap(key -> new ProblemCollector().find(settings, Option.texts(key)).stream())
              .map(names -> Redaction.scrub(String.join(", ", names)))
              .findFirst()
              .orElse(type));
    }
  }

  static JobDescription of(Node node, PipelineConfig config) {
    if (node instanceof Node.Publish publish) {
      return new JobDescription(
          node.name(),
          Optional.of(publish.publication().table().table()),
          Optional.empty(),
          place(publish.publication().sink()),
          Optional.empty(),
          List.of());
    }
    if (node instanceof Node.OfFlow of) {
      Flow flow = of.flow();
      return new JobDescription(
          node.name(),
          Optional.empty(),
          place(flow.source()),
          place(flow.sink()),
          Optional.of(flow.quarantine()),
          counted(flow.rules(), Dispositions.REJECTED, Dispositions.FILTERED));
    }
    TableSpec layer = ((Node.Table) node).layer();
    if (layer instanceof SilverTable silver) {
      Settings section =
          Objects.requireNonNull(
              config
                  .settings()
                  .get(Option.namedSections("silver"))
                  .get(node.name().substring("silver.".length())));
      List<String> counted =
          new ArrayList<>(
              counted(
                  Rules.read(section, new ProblemCollector()),
                  Dispositions.REJECTED,
                  Dispositions.FILTERED,
                  Dispositions.DUPLICATE,
                  Dispositions.TOMBSTONE));
      if (silver.traits().changes()) {
        counted.addAll(List.of("superseded", "deleted", "truncated"));
      }
      return new JobDescription(
          node.name(),
          Optional.of(silver.from()),
          Optional.empty(),
          Optional.empty(),
          Optional.of(silver.quarantine()),
          counted);
    }
    if (layer instanceof GoldTable gold) {
      return new JobDescription(
          node.name(),
          Optional.of(gold.from()),
          Optional.empty(),
          Optional.empty(),
          Optional.empty(),
          gold.isExact() ? List.of() : List.of("future"));
    }
    return new JobDescription(
        node.name(),
        Optional.empty(),
        place(((BronzeTable) layer).source()),
        Optional.empty(),
        Optional.empty(),
        List.of());
  }

  private static Optional<Place> place(Source source) {
    return Optional.of(Place.of(source.type(), source.settings()));
  }

  private static Optional<Place> place(Sink sink) {
    return Optional.of(Place.of(sink.loader().sinkType(), sink.settings()));
  }

  private static List<String> counted(Rules rules, String... dispositions) {
    return Stream.concat(
            Stream.of(dispositions),
            rules.all().stream().map(rule -> CountNames.RULE + rule.name()))
        .toList();
  }
}
