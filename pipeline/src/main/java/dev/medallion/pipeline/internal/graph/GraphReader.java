package dev.medallion.pipeline.internal.graph;

import dev.medallion.bronze.internal.BronzeTable;
import dev.medallion.framework.ExecutionContext;
import dev.medallion.framework.Internals;
import dev.medallion.framework.PipelineConfig;
import dev.medallion.framework.RunContext;
import dev.medallion.framework.Trigger;
import dev.medallion.framework.config.Option;
import dev.medallion.framework.config.Settings;
import dev.medallion.framework.internal.ProblemCollector;
import dev.medallion.framework.internal.flow.Flow;
import dev.medallion.framework.internal.table.TableSpec;
import dev.medallion.framework.internal.transform.steps.JoinStep;
import dev.medallion.gold.internal.GoldTable;
import dev.medallion.internal.MessageText;
import dev.medallion.pipeline.internal.lineage.LineageOptions;
import dev.medallion.pipeline.internal.publish.Publication;
import dev.medallion.pipeline.internal.run.PipelineRunner;
import dev.medallion.silver.internal.SilverTable;
import java.util.ArrayList;
import java.util.HashMap;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Map;
import java.util.Objects;
import java.util.Optional;
import java.util.Set;
import java.util.TreeSet;
import java.util.regex.Pattern;
import java.util.stream.Stream;
import org.apache.spark.sql.types.StructType;

/** Reads a pipeline file into its jobs, and finds all that is wrong with it in one pass. */
public final class GraphReader {
  private static final Option<Map<String, Settings>> BRONZE =
      Option.namedSections("bronze").describedAs("Bronze tables, by name.");
  private static final Option<Map<String, Settings>> SILVER =
      Option.namedSections("silver").describedAs("Silver tables, by name.");
  private static final Option<Map<String, Settings>> GOLD =
      Option.namedSections("gold").describedAs("Gold tables, by name.");
  private static final Option<String> PATH = Option.location("path");
  private static final Pattern NAME = Pattern.compile("[\\p{L}\\p{N}][\\p{L}\\p{N}_-]*");

  /** The keys at the top of a pipeline file. */
  public static final List<Option<?>> OPTIONS =
      Stream.concat(
              PipelineConfig.OPTIONS.stream(),
              Stream.<Option<?>>of(
                  PipelineRunner.FAIL_FAST,
                  LineageOptions.OPEN_LINEAGE,
                  BRONZE,
                  SILVER,
                  GOLD,
                  Flow.FLOWS))
          .toList();

  private final ProblemCollector problems = new ProblemCollector();
  private final Settings root;
  private final PipelineConfig config;
  private final RunContext context;
  private final Map<String, Settings> declared = new LinkedHashMap<>();
  private final Map<String, Optional<TableSpec>> layers = new HashMap<>();
  private final Map<String, StructType> columns = new HashMap<>();
  private final List<String> reading = new ArrayList<>();
  private final List<Node> nodes = new ArrayList<>();

  GraphReader(ExecutionContext execution) {
    root = execution.config().settings();
    problems.add(root.check(OPTIONS).and(Internals.validateSections(execution.config())));
    LineageOptions.check(root, problems);
    config = execution.config().withoutInvalidValues();
    context =
        RunContext.start(
            new ExecutionContext(
                execution.spark(),
                config,
                execution.vault(),
                execution.metrics(),
                execution.traceId()));
  }

  PipelineGraph read() {
    Stream.of(BRONZE, SILVER, GOLD)
        .forEach(
            layer ->
                sections(root, layer)
                    .forEach((name, settings) -> declared.put(layer.key() + "." + name, settings)));
    Map<String, Settings> flows = sections(root, Flow.FLOWS);
    if (declared.isEmpty() && flows.isEmpty() && problems.result().isValid()) {
      problems.add(root.problem("the file defines no bronze table and no flow."));
    }
    if (!declared.isEmpty()) {
      problems.check(config::storage);
    }
    declared.keySet().forEach(this::layer);
    flows.forEach(this::readFlow);
    problems.result().orThrow();
    return new PipelineGraph(context, List.copyOf(nodes), Map.copyOf(columns));
  }

  /** Reads a table, after those that it names. */
  private Optional<TableSpec> layer(String name) {
    Optional<TableSpec> known = layers.get(name);
    if (known != null) {
      return known;
    }
    reading.add(name);
    Settings settings = Objects.requireNonNull(declared.get(name));
    List<String> after = new ArrayList<>();
    Optional<TableSpec> layer = define(name, settings, after);
    layer.ifPresent(
        found -> {
          found
              .tableReferences()
              .forEach(
                  step ->
                      referenced(step, JoinStep.RIGHT_TABLE, List.of("bronze", "silver", "gold"))
                          .ifPresent(table -> after.add(table.name())));
          Optional<StructType> schema = found.analyze(context.forValidation(columns), problems);
          schema.ifPresent(own -> columns.put(name, own));
          nodes.add(new Node.Table(found, after, triggerOf(settings)));
          if (!(found instanceof BronzeTable)) {
            sections(settings, Publication.PUBLISH)
                .forEach(
                    (target, sink) ->
                        Publication.read(target, sink, found.traits(), schema, config, problems)
                            .ifPresent(
                                publication ->
                                    nodes.add(
                                        new Node.Publish(
                                            publication,
                                            triggerOf(
                                                sink.has(PipelineConfig.TRIGGER)
                                                    ? sink
                                                    : settings)))));
          }
        });
    reading.remove(name);
    layers.put(name, layer);
    return layer;
  }

  private Optional<TableSpec> define(String name, Settings settings, List<String> after) {
    if (name.startsWith("bronze.")) {
      return BronzeTable.read(name, settings, config, problems);
    }
    boolean silver = name.startsWith("silver.");
    Optional<TableSpec> from =
        silver
            ? referenced(settings, SilverTable.FROM, List.of("bronze"))
            : referenced(settings, GoldTable.FROM, List.of("silver", "gold"));
    from.ifPresent(table -> after.add(table.name()));
    // A table whose source is unknown is still checked, against one that raises no further problem.
    TableSpec.Traits source =
        from.map(TableSpec::traits)
            .orElse(
                new TableSpec.Traits(
                    "silver.",
                    "",
                    Optional.of("unknown"),
                    Optional.of(""),
                    false,
                    List.of(),
                    List.of()));
    Settings own = settings.without(List.of(Publication.PUBLISH));
    return Optional.of(
        silver
            ? new SilverTable(name, own, source, problems)
            : new GoldTable(name, own, source, config.timeZone(), problems));
  }

  private Optional<TableSpec> referenced(
      Settings settings, Option<String> option, List<String> allowedLayers) {
    Optional<String> name = problems.find(settings, option);
    List<String> allowed =
        declared.keySet().stream()
            .filter(table -> allowedLayers.contains(table.split("\\.")[0]))
            .toList();
    if (name.isEmpty()) {
      return Optional.empty();
    }
    if (reading.contains(name.get())) {
      problems.add(
          settings.problem(
              option,
              "makes a cycle: "
                  + String.join(
                      " -> ", reading.subList(reading.indexOf(name.get()), reading.size()))
                  + " -> "
                  + name.get()
                  + "."));
    } else if (allowed.contains(name.get())) {
      return layer(name.get());
    } else if (declared.containsKey(name.get())) {
      problems.add(
          settings.problem(
              option,
              "must name a "
                  + String.join(" or ", allowedLayers)
                  + " table, not "
                  + name.get()
                  + "."));
    } else {
      problems.add(
          settings.problem(
              option,
              "there is no table \""
                  + name.get()
                  + "\"."
                  + MessageText.suggestion(name.get(), allowed)));
    }
    return Optional.empty();
  }

  private void readFlow(String name, Settings settings) {
    if (declared.containsKey("silver." + name)) {
      problems.add(
          settings.problem(
              "would share quarantine."
                  + name
                  + " with silver."
                  + name
                  + ". Give one of them another name."));
    }
    Flow.read(name, settings, config, problems)
        .ifPresent(
            flow -> {
              List<String> after = new ArrayList<>();
              flow.steps()
                  .tableReferences()
                  .forEach(
                      step ->
                          referenced(
                                  step, JoinStep.RIGHT_TABLE, List.of("bronze", "silver", "gold"))
                              .ifPresent(table -> after.add(table.name())));
              pathOf(flow.source().settings())
                  .ifPresent(
                      path ->
                          nodes.stream()
                              .filter(node -> writes(node, path))
                              .forEach(node -> after.add(node.name())));
              if (flow.mode() == Flow.Mode.STREAMING) {
                problems.check(config::storage);
              }
              flow.analyze(context.forValidation(columns), problems);
              nodes.add(new Node.OfFlow(flow, after));
            });
  }

  private boolean writes(Node node, String path) {
    if (node instanceof Node.OfFlow earlier) {
      return pathOf(earlier.flow().sink().settings()).equals(Optional.of(path));
    }
    return new ProblemCollector()
        .attempt(() -> config.location(node.name()))
        .equals(Optional.of(path));
  }

  private static Optional<String> pathOf(Settings settings) {
    return new ProblemCollector().find(settings, PATH);
  }

  private Trigger triggerOf(Settings job) {
    return problems.attempt(() -> config.triggerOf(job)).orElseGet(Trigger.Once::new);
  }

  /**
   * Names become folders and parts of SQL names, so they are plain, and differ in more than case.
   */
  private Map<String, Settings> sections(Settings parent, Option<Map<String, Settings>> option) {
    Map<String, Settings> sections = problems.find(parent, option).orElse(Map.of());
    Set<String> seen = new TreeSet<>(String.CASE_INSENSITIVE_ORDER);
    sections.forEach(
        (name, settings) -> {
          if (!NAME.matcher(name).matches()) {
            problems.add(
                settings.problem(
                    "a name starts with a letter or a digit, and holds only those, _ and -."));
          } else if (!seen.add(name)) {
            problems.add(
                settings.problem("differs from another name only in the case of its letters."));
          }
        });
    return sections;
  }
}
