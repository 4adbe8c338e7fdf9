package dev.medallion.pipeline;

import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;
import static org.awaitility.Awaitility.await;

import com.fasterxml.jackson.databind.JsonNode;
import com.fasterxml.jackson.databind.node.ObjectNode;
import com.networknt.schema.Schema;
import com.networknt.schema.SchemaRegistry;
import com.networknt.schema.SpecificationVersion;
import dev.medallion.fixtures.SharedData;
import dev.medallion.fixtures.TestKafka;
import dev.medallion.fixtures.TestPostgres;
import dev.medallion.framework.JobStatus;
import dev.medallion.internal.Json;
import dev.medallion.pipeline.internal.graph.PipelineGraph;
import dev.medallion.pipeline.internal.operations.Explain;
import dev.medallion.pipeline.internal.run.PipelineRunner;
import dev.medallion.testkit.SharedResources;
import dev.medallion.testkit.TestSpark;
import java.io.IOException;
import java.net.URI;
import java.nio.file.Files;
import java.nio.file.Path;
import java.time.Duration;
import java.time.Instant;
import java.util.ArrayList;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Map;
import java.util.UUID;
import java.util.concurrent.CompletableFuture;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.extension.ExtendWith;
import org.junit.jupiter.api.io.TempDir;

@ExtendWith(SharedResources.class)
class OpenLineageTest {
  private static final String TO_FILE =
      "open-lineage { file = \"events/all.jsonl\", namespace = shop }\n";
  private static final String COPY =
      """
      flows.copy {
        source { type = file, path = in, format = csv, schema = "id INT" }
        sink { type = file, path = out, format = csv }
      }
      """;

  @Test
  void eachJobIsARunUnderThePipelinesWithItsDatasetsAndCounts(
      TestSpark spark, TestKafka kafka, TestPostgres postgres, @TempDir Path folder)
      throws IOException {
    String topic = kafka.newTopic(1);
    kafka.send(topic, TestPipeline.json("{'id':1}", "{'id':2}", "{'id':'x'}"));
    String table = postgres.newName();
    TestPipeline rig =
        TestPipeline.of(
            spark,
            folder,
            TO_FILE
                + """
        bronze.b.source = %s
        silver.s {
          from = bronze.b, schema = "id INT"
          steps = [{ type = join, join-type = left, left-on = [id], right-source { type = file, path = names.csv, format = csv, schema = "id INT, name STRING" } }]
          publish.p = %s
        }
        """
                    .formatted(
                        TestPipeline.kafka(kafka, topic),
                        TestPipeline.database("postgres", postgres, table)));
    rig.write("names.csv", "id,name\n1,one\n");
    PipelineGraph graph = rig.graph();
    new PipelineRunner(graph, graph.jobs()).run();

    List<JsonNode> events = events(folder);
    assertThat(events)
        .map(OpenLineageTest::headline)
        .containsExactly(
            "START test",
            "START test.bronze.b",
            "COMPLETE test.bronze.b",
            "START test.silver.s",
            "COMPLETE test.silver.s",
            "START test.silver.s.publish.p",
            "COMPLETE test.silver.s.publish.p",
            "COMPLETE test");
    assertThat(events.stream().map(event -> event.at("/run/runId").asText()).distinct())
        .hasSize(4)
        .startsWith(graph.context().runId());
    assertThat(events.subList(1, 7))
        .map(event -> event.at("/run/facets/parent/run/runId").asText())
        .containsOnly(graph.context().runId());
    assertThat(datasets(events.get(2)))
        .containsExactly(
            "kafka://" + kafka.bootstrapServers() + " " + topic + " 3",
            "file " + rig.path("bronze/b") + " 3");
    assertThat(datasets(events.get(4)))
        .containsExactly(
            "file " + rig.path("bronze/b") + " 3", "file " + folder.resolve("names.csv"),
            "file " + rig.path("silver/s") + " 2", "file " + rig.path("quarantine/s"));
    assertThat(datasets(events.get(6)))
        .containsExactly(
            "file " + rig.path("silver/s") + " 2",
            "postgres://"
                + URI.create(postgres.jdbcUrl().substring(5)).getAuthority()
                + " postgres.public."
                + table
                + " 2");
    for (int event : List.of(4, 6)) {
      assertThat(events.get(event).at("/outputs/0/facets/schema/fields"))
          .map(field -> field.get("name").asText() + " " + field.get("type").asText())
          .containsExactly("id int", "name string");
    }
    String bronze = rig.path("bronze/b") + " _raw_value ";
    String names = folder.resolve("names.csv").toString();
    for (int event : List.of(3, 4)) {
      assertThat(columnLineage(events.get(event)))
          .containsExactly(
              "id < " + bronze + "DIRECT TRANSFORMATION",
              "name < " + names + " name DIRECT IDENTITY",
              "rows < " + bronze + "INDIRECT JOIN",
              "rows < " + names + " id INDIRECT JOIN");
      assertThat(events.get(event).at("/outputs/1/facets").has("columnLineage")).isFalse();
    }
    assertThat(columnLineage(events.get(6)))
        .containsExactly(
            "id < " + rig.path("silver/s") + " id DIRECT IDENTITY",
            "name < " + rig.path("silver/s") + " name DIRECT IDENTITY");
  }

  @Test
  void columnsOfADatabaseAreTracedOnceBronzeHasThemAndEventsFitTheJsonSchema(
      TestSpark spark, TestPostgres postgres, @TempDir Path folder) throws IOException {
    String table = postgres.newName();
    postgres.execute("CREATE TABLE %1$s (id int); INSERT INTO %1$s VALUES (1)".formatted(table));
    TestPipeline rig =
        TestPipeline.of(
            spark,
            folder,
            TO_FILE
                + "silver.s { from = bronze.b, steps = [{ type = filter, condition = \"id > 0\" }] }\n"
                + "bronze.b.source = "
                + TestPipeline.database("postgres", postgres, table));
    assertThat(Explain.of(rig.graph()).get(0).columns()).isNull();

    rig.run();

    List<JsonNode> events = events(folder);
    assertThat(columnLineage(events.get(2)))
        .containsExactly("id < postgres.public." + table + " id DIRECT IDENTITY");
    assertThat(columnLineage(events.get(3)))
        .containsExactly(
            "id < " + rig.path("bronze/b") + " id DIRECT IDENTITY",
            "rows < " + rig.path("bronze/b") + " id INDIRECT FILTER");
    assertThat(Json.write(Explain.of(rig.graph()).get(0).columns()).replace('"', '\''))
        .isEqualTo(
            "[{'name':'id','from':[{'table':'bronze.b','column':'id','use':'identity','masked':false}]}]");

    Schema ofEvent = specification("OpenLineage.json");
    Schema ofFacets = specification("ColumnLineageDatasetFacet.json");
    for (JsonNode event : events) {
      assertThat(ofEvent.validate(event)).isEmpty();
      event
          .get("outputs")
          .forEach(out -> assertThat(ofFacets.validate(out.get("facets"))).isEmpty());
    }
    // Only later versions of the facet have this list, whose items are those of inputFields.
    JsonNode ofRows = events.get(3).at("/outputs/0/facets").deepCopy();
    ((ObjectNode) ofRows.at("/columnLineage/fields/id"))
        .set("inputFields", ofRows.at("/columnLineage/dataset"));
    assertThat(ofFacets.validate(ofRows)).isEmpty();
    JsonNode broken = events.get(3).at("/outputs/0/facets").deepCopy();
    ((ObjectNode) broken.at("/columnLineage/fields/id/inputFields/0")).remove("field");
    assertThat(ofFacets.validate(broken)).isNotEmpty();
  }

  @Test
  void aFailureIsReportedWithItsReasonAndWithoutThePassword(
      TestSpark spark, TestPostgres postgres, @TempDir Path folder) throws IOException {
    String url =
        postgres.jdbcUrl() + (postgres.jdbcUrl().contains("?") ? "&" : "?") + "password=hunter2";
    TestPipeline rig =
        TestPipeline.of(
            spark,
            folder,
            TO_FILE
                + """
        flows.copy {
          source { type = postgres, jdbc-url = "%s", user = postgres, table = absent }
          sink { type = file, path = out, format = csv }
        }
        """
                    .formatted(url));

    assertThatThrownBy(rig::run).hasMessageContaining("absent");

    List<JsonNode> events = events(folder);
    assertThat(events)
        .map(OpenLineageTest::headline)
        .containsExactly(
            "START test", "START test.flows.copy", "FAIL test.flows.copy", "FAIL test");
    assertThat(events.subList(2, 4))
        .allSatisfy(
            event ->
                assertThat(event.at("/run/facets/errorMessage/message").asText())
                    .contains("absent"));
    assertThat(events.toString()).doesNotContain("hunter2");
  }

  @Test
  void aStreamThatIsStoppedIsAborted(TestSpark spark, TestKafka kafka, @TempDir Path folder)
      throws IOException {
    TestPipeline rig =
        TestPipeline.of(
            spark,
            folder,
            TO_FILE + "bronze.b.source = " + TestPipeline.kafka(kafka, kafka.newTopic(1)));
    PipelineGraph graph = PipelineGraph.open(rig.execution());
    PipelineRunner runner = new PipelineRunner(graph, graph.jobs());
    CompletableFuture<Void> running = CompletableFuture.runAsync(runner::run);
    await()
        .atMost(Duration.ofMinutes(1))
        .until(() -> runner.statuses().get(0).state() == JobStatus.State.RUNNING);
    runner.stop();
    running.join();

    List<JsonNode> events = events(folder);
    assertThat(events)
        .map(OpenLineageTest::headline)
        .containsExactly("START test", "START test.bronze.b", "ABORT test.bronze.b", "ABORT test");
    assertThat(events)
        .map(event -> event.at("/job/facets/jobType/processingType").asText())
        .containsOnly("STREAMING");
  }

  @Test
  void aReceiverThatCannotBeUsedDoesNotFailTheRun(TestSpark spark, @TempDir Path folder) {
    TestPipeline rig = TestPipeline.of(spark, folder, TO_FILE + COPY);
    rig.write("in/1.csv", "id\n1\n");
    rig.write("events", "a file, where a folder should be");

    assertThat(rig.run().get("flows.copy").count("written")).isEqualTo(1);
  }

  @Test
  void mistakesInTheSectionAreNamedWithoutRepeatingAPassword(
      TestSpark spark, @TempDir Path folder) {
    Map.of(
            "", "needs either url or file",
            "url = \"http://a\", file = b", "needs either url or file",
            "url = \"marquez:5000\"", "expected an address such as",
            "url = \"http://me:hunter2@a\"", "must not hold a user or a password",
            "file = \"s3://lake/events\"", "expected the path of a local file",
            "file = a, credential = \"env:A\"", "goes with url",
            "file = a, namespce = b", "Did you mean \"namespace\"")
        .forEach(
            (section, message) ->
                assertThatThrownBy(
                        () ->
                            TestPipeline.of(
                                    spark, folder, "open-lineage { " + section + " }\n" + COPY)
                                .graph())
                    .hasMessageContaining(message)
                    .hasMessageNotContaining("hunter2"));
  }

  /** Each event is held to what the specification's schema requires of all. */
  private static List<JsonNode> events(Path folder) throws IOException {
    List<JsonNode> events =
        Files.readAllLines(folder.resolve("events/all.jsonl")).stream().map(Json::tree).toList();
    for (JsonNode event : events) {
      assertThat(event.get("schemaURL").asText()).endsWith("OpenLineage.json#/$defs/RunEvent");
      assertThat(URI.create(event.get("producer").asText()).isAbsolute()).isTrue();
      assertThat(Instant.parse(event.get("eventTime").asText())).isBefore(Instant.now());
      assertThat(UUID.fromString(event.at("/run/runId").asText())).isNotNull();
      assertThat(event.at("/job/namespace").asText()).isEqualTo("shop");
      assertThat(event.findValues("facets"))
          .allSatisfy(
              facets ->
                  assertThat(facets)
                      .allMatch(facet -> facet.has("_producer") && facet.has("_schemaURL")));
    }
    return events;
  }

  /** The one schema that others refer to is given, so that nothing is fetched. */
  private static Schema specification(String name) throws IOException {
    String core = Files.readString(SharedData.reference("openlineage/OpenLineage.json"));
    return SchemaRegistry.withDefaultDialect(
            SpecificationVersion.DRAFT_2020_12,
            registry -> registry.schemas(Map.of(Json.tree(core).get("$id").asText(), core)))
        .getSchema(Files.readString(SharedData.reference("openlineage/" + name)));
  }

  private static List<String> columnLineage(JsonNode event) {
    JsonNode facet = event.at("/outputs/0/facets/columnLineage");
    Map<String, JsonNode> inputs = new LinkedHashMap<>();
    facet.path("fields").forEachEntry((name, field) -> inputs.put(name, field.get("inputFields")));
    inputs.put("rows", facet.path("dataset"));
    List<String> lines = new ArrayList<>();
    inputs.forEach(
        (name, fields) ->
            fields.forEach(
                field ->
                    lines.add(
                        String.join(
                            " ",
                            name + " <",
                            field.get("name").asText(),
                            field.get("field").asText(),
                            field.at("/transformations/0/type").asText(),
                            field.at("/transformations/0/subtype").asText()))));
    return lines;
  }

  private static String headline(JsonNode event) {
    return event.get("eventType").asText() + " " + event.at("/job/name").asText();
  }

  private static List<String> datasets(JsonNode event) {
    List<String> lines = new ArrayList<>();
    for (String side : List.of("inputs", "outputs")) {
      event
          .get(side)
          .forEach(
              dataset ->
                  lines.add(
                      (dataset.get("namespace").asText()
                              + " "
                              + dataset.get("name").asText()
                              + " "
                              + dataset.findPath("rowCount").asText())
                          .strip()));
    }
    return lines;
  }
}
