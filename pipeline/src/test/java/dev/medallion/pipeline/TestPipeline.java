package dev.medallion.pipeline;

import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.catchThrowable;

import dev.medallion.fixtures.SharedData;
import dev.medallion.fixtures.TestDatabase;
import dev.medallion.fixtures.TestKafka;
import dev.medallion.framework.ExecutionContext;
import dev.medallion.framework.JobStatus;
import dev.medallion.framework.PipelineConfig;
import dev.medallion.framework.RunContext;
import dev.medallion.framework.config.Settings;
import dev.medallion.framework.internal.Remedy;
import dev.medallion.framework.internal.audit.AuditPeriod;
import dev.medallion.framework.internal.delta.ManagedTable;
import dev.medallion.framework.internal.storage.StoragePath;
import dev.medallion.pipeline.internal.audit.Audit;
import dev.medallion.pipeline.internal.erasure.Forget;
import dev.medallion.pipeline.internal.graph.PipelineGraph;
import dev.medallion.pipeline.internal.history.HistoryEvent;
import dev.medallion.pipeline.internal.history.HistoryReader;
import dev.medallion.pipeline.internal.operations.JobAdvice;
import dev.medallion.pipeline.internal.operations.Queries;
import dev.medallion.pipeline.internal.operations.Rebuild;
import dev.medallion.pipeline.internal.operations.Recovery;
import dev.medallion.pipeline.internal.run.PipelineRunner;
import dev.medallion.silver.internal.replay.RecordSearch;
import dev.medallion.testkit.Tables;
import dev.medallion.testkit.TestSpark;
import java.io.IOException;
import java.io.UncheckedIOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.time.Instant;
import java.util.List;
import java.util.Map;
import java.util.regex.Matcher;
import java.util.regex.Pattern;
import java.util.stream.Collectors;
import java.util.stream.Stream;
import org.apache.spark.sql.Dataset;
import org.apache.spark.sql.Row;
import org.apache.spark.sql.delta.DeltaLog;

/** A pipeline file in a folder of its own. Each method takes overrides, as {@code --set} does. */
record TestPipeline(TestSpark spark, Path file, List<String> settings) {
  static TestPipeline of(TestSpark spark, Path folder, String jobs) {
    return new TestPipeline(spark, folder.resolve("test.conf"), List.of()).edit(jobs);
  }

  /** One of the examples, with its storage in {@code folder}. */
  static TestPipeline example(TestSpark spark, Path folder, String name, String... settings) {
    return new TestPipeline(
        spark,
        SharedData.project("conf/" + name),
        Stream.concat(
                Stream.of("storage=" + folder.resolve("data"), "retry.max-attempts=1"),
                Stream.of(settings))
            .toList());
  }

  static String kafka(TestKafka kafka, String topic) {
    return "{ type = kafka, bootstrap-servers = \"%s\", topic = \"%s\" }"
        .formatted(kafka.bootstrapServers(), topic);
  }

  static String database(String type, TestDatabase server, String table) {
    return "{ type = %s, jdbc-url = \"%s\", user = %s, table = %s }"
        .formatted(type, server.jdbcUrl(), server.user(), table);
  }

  /** JSON written with single quotes. */
  static String[] json(String... records) {
    return Stream.of(records)
        .map(record -> record == null ? null : record.replace('\'', '"'))
        .toArray(String[]::new);
  }

  TestPipeline edit(String jobs) {
    write(
        file.getFileName().toString(),
        "pipeline = test, storage = data, retry.max-attempts = 1\n" + jobs);
    return this;
  }

  void write(String name, String text) {
    try {
      Files.createDirectories(file.resolveSibling(name).getParent());
      Files.writeString(file.resolveSibling(name), text);
    } catch (IOException e) {
      throw new UncheckedIOException(e);
    }
  }

  ExecutionContext execution(String... overrides) {
    return ExecutionContext.of(spark.session(), config(overrides));
  }

  PipelineConfig config(String... overrides) {
    return PipelineConfig.of(
        Settings.read(file, Stream.concat(settings.stream(), Stream.of(overrides)).toList()));
  }

  PipelineGraph graph(String... overrides) {
    return PipelineGraph.open(
        ExecutionContext.of(spark.session(), config(overrides).availableNow()));
  }

  /** Runs every job under {@code available-now}. */
  Map<String, JobStatus> run(String... overrides) {
    PipelineGraph graph = graph(overrides);
    return run(new PipelineRunner(graph, graph.jobs()));
  }

  Map<String, JobStatus> runOnly(String... jobs) {
    PipelineGraph graph = graph();
    return run(new PipelineRunner(graph, Stream.of(jobs).map(graph::job).toList()));
  }

  /** The message with which a run stops. */
  String failure(String... overrides) {
    Throwable failure = catchThrowable(() -> run(overrides));
    assertThat(failure).as("the run's failure").isNotNull();
    return failure.getMessage();
  }

  /** Requires a run to stop for {@code cause}, runs the command that it names, and runs again. */
  void mend(Remedy remedy, String cause, String... overrides) {
    String message = failure(overrides);
    assertThat(message).contains(cause, "`medallion " + remedy.command() + " FILE");
    follow(message, overrides);
    run(overrides);
  }

  /** Runs the first command that a message names, and returns what that left unmended. */
  List<String> follow(String message, String... overrides) {
    Matcher command =
        Pattern.compile("`medallion (recover|rebuild) FILE ?([^`]*)`").matcher(message);
    assertThat(command.find()).as("a command in: " + message).isTrue();
    if (command.group(1).equals("rebuild")) {
      new Rebuild(graph(overrides), command.group(2)).run();
      return List.of();
    }
    Recovery.Loss loss =
        command.group(2).equals("--accept-loss") ? Recovery.Loss.ACCEPT : Recovery.Loss.REFUSE;
    return new Recovery(graph(overrides), loss)
        .run().stream()
            .filter(advice -> advice.action().equals(Recovery.UNRECOVERABLE))
            .map(JobAdvice::reason)
            .toList();
  }

  /** An erasure of the records that meet a condition. */
  Forget forget(String table, String condition) {
    PipelineGraph graph = graph();
    return new Forget(
        graph,
        table,
        silver -> new RecordSearch(silver, condition, graph.context()),
        Recovery.Loss.REFUSE);
  }

  Dataset<Row> query(String sql) {
    return new Queries(execution()).query(sql);
  }

  List<String> lines(String sql) {
    return Tables.lines(query(sql));
  }

  /** The history's events of one kind, each as its job and its counts or message. */
  List<String> history(HistoryEvent.Type type) {
    return new HistoryReader(RunContext.start(execution()))
        .since(Instant.EPOCH).events().stream()
            .filter(event -> event.type() == type)
            .map(
                event ->
                    event.job() + ": " + (event.counts().isEmpty() ? event.text() : event.counts()))
            .toList();
  }

  /** A path under the storage. */
  Path path(String relative) {
    return Path.of(config().storage(), relative);
  }

  void delete(String relative) {
    assertThat(path(relative)).exists();
    StoragePath.at(path(relative).toString(), spark.session()).delete();
    DeltaLog.clearCache();
  }

  /** Makes it look as if the process had died just before the table's last commit. */
  void takeBackLastCommit(String folder) {
    long version = new ManagedTable(spark.session(), path(folder).toString()).version();
    Stream.of("json", "crc")
        .forEach(suffix -> delete("%s/_delta_log/%020d.%s".formatted(folder, version, suffix)));
  }

  /** Runs a statement in which {@code %s} stands for the table in a folder. */
  void tamper(String statement, String folder) {
    spark.session().sql(statement.formatted("delta.`" + path(folder) + "`"));
  }

  /** Each fault that an audit finds, with the first row that it names. */
  List<String> faults(String... overrides) {
    return new Audit(graph(overrides), AuditPeriod.ALL)
        .run().stream()
            .flatMap(
                sheet ->
                    sheet.faults().stream()
                        .map(
                            fault ->
                                "%s: %d %s: %s"
                                    .formatted(
                                        sheet.table(),
                                        fault.count(),
                                        fault.problem(),
                                        fault.first().get(0))))
            .toList();
  }

  private static Map<String, JobStatus> run(PipelineRunner runner) {
    runner.run();
    return runner.statuses().stream().collect(Collectors.toMap(JobStatus::name, status -> status));
  }
}
