package dev.medallion.pipeline.internal.lineage;

import dev.medallion.bronze.internal.BronzeTable;
import dev.medallion.framework.PipelineConfig;
import dev.medallion.framework.Sink;
import dev.medallion.framework.Source;
import dev.medallion.framework.config.Option;
import dev.medallion.framework.config.Settings;
import dev.medallion.framework.internal.metrics.CountNames;
import dev.medallion.framework.internal.transform.steps.JoinStep;
import dev.medallion.framework.internal.transform.steps.Steps;
import dev.medallion.internal.Schemas;
import dev.medallion.pipeline.internal.graph.Node;
import dev.medallion.pipeline.internal.graph.PipelineGraph;
import dev.medallion.pipeline.internal.publish.Publication;
import io.openlineage.client.utils.DatasetIdentifier;
import java.util.ArrayList;
import java.util.HashSet;
import java.util.List;
import java.util.Optional;
import java.util.Set;
import java.util.stream.Stream;
import org.apache.spark.sql.types.StructField;
import org.apache.spark.sql.types.StructType;

/** What the jobs of a graph read and write. */
record JobDatasets(PipelineGraph graph) {
  private static final Option<Settings> RIGHT_SOURCE = Option.section("right-source");
  private static final Option<Settings> DEAD_LETTERS = Option.section("dead-letters");

  /**
   * One dataset of a job.
   *
   * @param count which of the job's counts is this dataset's alone, if any is
   */
  record Use(DatasetIdentifier id, Optional<StructType> columns, Optional<String> count) {
    Use counting(String what) {
      return new Use(id, columns, Optional.of(what));
    }
  }

  List<Use> inputs(Node node) {
    List<Use> main;
    if (node instanceof Node.OfFlow flow) {
      main = source(flow.flow().source());
    } else if (node instanceof Node.Table table && table.layer() instanceof BronzeTable bronze) {
      main = source(bronze.source());
    } else {
      main = List.of(table(node.after().get(0)));
    }
    List<Use> all =
        new ArrayList<>(main.size() == 1 ? List.of(main.get(0).counting(CountNames.READ)) : main);
    for (Settings step : steps(node)) {
      step.find(JoinStep.RIGHT_TABLE).ifPresent(name -> all.add(table(name)));
      step.find(RIGHT_SOURCE).ifPresent(right -> all.addAll(source(Source.of(right, config()))));
    }
    Set<DatasetIdentifier> seen = new HashSet<>();
    return all.stream().filter(use -> seen.add(use.id())).toList();
  }

  List<Use> outputs(Node node) {
    if (node instanceof Node.Table table) {
      return Stream.concat(
              Stream.of(table(node.name()).counting(CountNames.WRITTEN)),
              table.layer().companions().stream().map(this::table))
          .toList();
    }
    if (node instanceof Node.Publish publish) {
      Publication publication = publish.publication();
      return sink(
          publication.sink(),
          Optional.ofNullable(graph.columns().get(publication.table().table()))
              .map(all -> only(publication.columns(all), all)));
    }
    return sink(((Node.OfFlow) node).flow().sink(), Optional.empty());
  }

  private List<Settings> steps(Node node) {
    String[] kindAndName = node.name().split("\\.", 2);
    return Optional.ofNullable(
            config().settings().get(Option.namedSections(kindAndName[0])).get(kindAndName[1]))
        .map(section -> section.get(Steps.STEPS))
        .orElse(List.of());
  }

  /**
   * The graph also knows columns that a job works with and does not store, so bronze alone shows
   * added ones.
   */
  private Use table(String name) {
    return new Use(
        DatasetNames.at(config().location(name)),
        Optional.ofNullable(graph.columns().get(name))
            .map(all -> name.startsWith("bronze.") ? all : only(Schemas.userNames(all), all)),
        Optional.empty());
  }

  private static List<Use> source(Source source) {
    return plain(source.type(), source.settings());
  }

  private List<Use> sink(Sink sink, Optional<StructType> columns) {
    return Stream.concat(
            DatasetNames.of(sink.loader().sinkType(), sink.settings()).stream()
                .map(id -> new Use(id, columns, Optional.of(CountNames.WRITTEN))),
            sink.settings().find(DEAD_LETTERS).stream()
                .map(letters -> Sink.of(letters, config()))
                .flatMap(letters -> plain(letters.loader().sinkType(), letters.settings()).stream())
                .map(letters -> letters.counting(CountNames.DEAD_LETTERS)))
        .toList();
  }

  private static List<Use> plain(String type, Settings settings) {
    return DatasetNames.of(type, settings).stream()
        .map(id -> new Use(id, Optional.empty(), Optional.empty()))
        .toList();
  }

  private static StructType only(List<String> names, StructType all) {
    return new StructType(
        names.stream()
            .flatMap(name -> Schemas.field(all, name).stream())
            .toArray(StructField[]::new));
  }

  private PipelineConfig config() {
    return graph.context().config();
  }
}
