package dev.medallion.testkit.junit;

import dev.medallion.framework.ExecutionContext;
import dev.medallion.framework.MedallionException;
import dev.medallion.framework.PipelineConfig;
import dev.medallion.framework.config.Option;
import dev.medallion.framework.config.Settings;
import dev.medallion.framework.internal.delta.FolderCatalog;
import dev.medallion.framework.internal.spark.SparkSessions;
import dev.medallion.framework.internal.table.JobSpec;
import dev.medallion.framework.secrets.Secret;
import dev.medallion.framework.secrets.SecretReference;
import dev.medallion.pipeline.internal.graph.PipelineGraph;
import dev.medallion.pipeline.internal.operations.Queries;
import dev.medallion.pipeline.internal.publish.Publication;
import dev.medallion.pipeline.internal.run.PipelineRunner;
import dev.medallion.testkit.TestSpark;
import java.nio.file.Path;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Map;
import java.util.function.Consumer;
import org.apache.spark.sql.SparkSession;

/** One test's pipeline: its storage, the records that it was given, and its runs. */
final class Trial {
  private final Path file;
  private final List<String> overrides;
  private final TestSpark spark;
  private final Path folder;
  private final Map<String, GivenSource> given = new LinkedHashMap<>();

  Trial(Path file, List<String> overrides, TestSpark spark, Path folder) {
    this.file = file;
    this.overrides = overrides;
    this.spark = spark;
    this.folder = folder;
  }

  TestSpark spark() {
    return spark;
  }

  Path folder() {
    return folder;
  }

  /** A source counts as given once it has taken records, and not where it refused them. */
  void give(String name, Consumer<GivenSource> records) {
    GivenSource source = given.get(name);
    if (source == null) {
      source =
          new GivenSource(
              name,
              new Rewiring(file, overrides).source(name),
              spark.session(),
              folder.resolve("given-" + given.size()));
    }
    records.accept(source);
    given.put(name, source);
  }

  PipelineTables run() {
    Rewiring rewiring = new Rewiring(file, overrides);
    PipelineConfig config = rewiring.rewired(given.values(), folder.resolve("storage"));
    SparkSession session = SparkSessions.copy(spark.session());
    FolderCatalog.register(session, "flows", config.location("flows"));
    ExecutionContext execution = ExecutionContext.of(session, config).withVault(Trial::refuse);
    PipelineGraph graph = PipelineGraph.validate(execution);
    List<JobSpec> reached =
        given.keySet().stream()
            .flatMap(source -> graph.from(graph.job(Rewiring.jobOf(source))).stream())
            .filter(node -> !(node instanceof Publication))
            .distinct()
            .toList();
    if (reached.isEmpty()) {
      throw new MedallionException("No source has records. Call given before run.");
    }
    reached.forEach(node -> requireInputs(node, graph, rewiring));
    new PipelineRunner(graph, reached).run();
    // Without the connections, since reading would ask for the keys of those to S3.
    Settings tables = config.settings().without(List.of(Option.section("connections")));
    return new PipelineTables(new Queries(ExecutionContext.of(session, PipelineConfig.of(tables))));
  }

  /** A source without records would be read for real, or leave a table unmade. */
  private void requireInputs(JobSpec node, PipelineGraph graph, Rewiring rewiring) {
    for (String source : rewiring.sourcesToReplace()) {
      if (!given.containsKey(source)
          && graph.from(graph.job(Rewiring.jobOf(source))).contains(node)) {
        throw new MedallionException(
            node.name()
                + " needs records from "
                + source
                + ". Call given(\""
                + source
                + "\", ...) before run.");
      }
    }
  }

  private static Secret refuse(SecretReference reference) {
    throw new MedallionException(
        "A pipeline under test looks up no secret, but "
            + reference
            + " was asked for. Override the key that names it.");
  }
}
