package dev.medallion.testkit.internal;

import static java.nio.charset.StandardCharsets.UTF_8;
import static org.apache.spark.sql.functions.lit;
import static org.apache.spark.sql.functions.monotonically_increasing_id;

import dev.medallion.framework.BaseStreamingJob;
import dev.medallion.framework.BatchMark;
import dev.medallion.framework.JobStatus;
import dev.medallion.framework.Lineage;
import dev.medallion.framework.PipelineConfig;
import dev.medallion.framework.Records;
import dev.medallion.framework.RunContext;
import dev.medallion.framework.config.Option;
import dev.medallion.framework.config.Problem;
import dev.medallion.framework.config.Settings;
import dev.medallion.framework.internal.MetadataColumns;
import dev.medallion.framework.internal.ProblemCollector;
import dev.medallion.framework.internal.audit.AuditPeriod;
import dev.medallion.framework.internal.audit.AuditReport;
import dev.medallion.framework.internal.delta.ManagedTable;
import dev.medallion.framework.internal.delta.TableChange;
import dev.medallion.framework.internal.delta.TableLayout;
import dev.medallion.framework.internal.table.SpecReader;
import dev.medallion.framework.internal.table.TableSpec;
import dev.medallion.testkit.Tables;
import dev.medallion.testkit.TestSpark;
import java.io.IOException;
import java.io.UncheckedIOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.time.Instant;
import java.util.ArrayList;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.Optional;
import java.util.function.Function;
import java.util.regex.Matcher;
import java.util.regex.Pattern;
import java.util.stream.Stream;
import org.apache.spark.sql.Dataset;
import org.apache.spark.sql.Row;
import org.apache.spark.sql.RowFactory;
import org.jspecify.annotations.Nullable;

/**
 * Runs the tables of one layer without a broker or the layers before them. The test writes their
 * input, {@code bronze.b} or {@code silver.s}, itself. Methods take overrides, as {@code --set}
 * does.
 */
public final class TableRig {
  /** The constructor of a kind of table. */
  public interface Kind {
    TableSpec read(String name, Settings settings, SpecReader reader);
  }

  /** A Kafka record, with its time in milliseconds. */
  public record Message(int partition, long time, byte @Nullable [] key, @Nullable String value) {
    public Message(int partition, long time, @Nullable String value) {
      this(partition, time, null, value);
    }
  }

  private static final Pattern TABLE =
      Pattern.compile("\\b(bronze|silver|gold|quarantine|changes|late)\\.\\w+");

  private final RunContext context;
  private final Path file;
  private final Kind kind;
  private final Map<Integer, Long> offsets = new HashMap<>();
  private long batches;

  public TableRig(TestSpark spark, Path folder, Kind kind, String tables) {
    this.context = spark.context(folder);
    this.file = folder.resolve("tables.conf");
    this.kind = kind;
    try {
      Files.writeString(file, tables);
    } catch (IOException e) {
      throw new UncheckedIOException(e);
    }
  }

  /** JSON written with single quotes. */
  public static String[] json(String... records) {
    return Stream.of(records)
        .map(record -> record == null ? null : record.replace('\'', '"'))
        .toArray(String[]::new);
  }

  public RunContext context() {
    return context;
  }

  /** Appends one batch to {@code bronze.b}, as if from partition 0 of a topic. */
  public void send(String... values) {
    send(Stream.of(values).map(value -> new Message(0, batches, value)).toList());
  }

  public void send(List<Message> messages) {
    List<Row> rows = new ArrayList<>();
    for (Message message : messages) {
      String value = message.value();
      rows.add(
          RowFactory.create(
              value == null ? null : value.getBytes(UTF_8),
              message.key(),
              null,
              "topic",
              message.partition(),
              offsets.merge(message.partition(), 1L, Long::sum) - 1,
              Instant.ofEpochMilli(message.time())));
    }
    commit("bronze.b", context.spark().createDataFrame(rows, MetadataColumns.KAFKA_RECORD));
  }

  /** Appends one batch of typed rows to a table, each with the identity of a Kafka record. */
  public void append(String table, Dataset<Row> rows) {
    long first = offsets.getOrDefault(0, 0L);
    offsets.put(0, first + rows.count());
    commit(
        table,
        rows.coalesce(1)
            .withColumn(MetadataColumns.KAFKA_TOPIC, lit("topic"))
            .withColumn(MetadataColumns.KAFKA_PARTITION, lit(0))
            .withColumn(MetadataColumns.KAFKA_OFFSET, monotonically_increasing_id().plus(first)));
  }

  public List<TableSpec> tables(String... overrides) {
    Settings settings = Settings.read(file, List.of(overrides));
    SpecReader reader = new Reader(context.config(), new ProblemCollector());
    List<TableSpec> tables = new ArrayList<>();
    for (String layer : List.of("silver", "gold")) {
      settings
          .find(Option.namedSections(layer))
          .orElse(Map.of())
          .forEach((name, section) -> tables.add(kind.read(layer + "." + name, section, reader)));
    }
    reader.problems().result().orThrow();
    return tables;
  }

  /** Runs each table's job until it has read all of its input. */
  public Map<String, JobStatus> run(String... overrides) {
    Map<String, JobStatus> statuses = new HashMap<>();
    for (TableSpec table : tables(overrides)) {
      BaseStreamingJob job = table.job(context).orElseThrow();
      job.start();
      job.awaitTermination();
      statuses.put(table.name(), job.status());
    }
    return statuses;
  }

  /** The result of a query, as {@link Tables#lines} gives it. */
  public List<String> lines(String sql) {
    return Tables.lines(
        context
            .spark()
            .sql(
                TABLE
                    .matcher(sql)
                    .replaceAll(
                        name ->
                            Matcher.quoteReplacement(
                                "delta.`" + context.config().location(name.group()) + "`"))));
  }

  /** What the audits of the tables find. */
  public List<AuditReport.Fault> faults(String... overrides) {
    return tables(overrides).stream()
        .flatMap(table -> table.audit(context, AuditPeriod.ALL).faults().stream())
        .toList();
  }

  private void commit(String name, Dataset<Row> batch) {
    Dataset<Row> rows =
        new Records(
                batch.withColumn(MetadataColumns.INGESTED_AT, lit(Instant.now())),
                Lineage.start("kafka", context))
            .stamped();
    ManagedTable table = ManagedTable.named(context, name);
    table.ensure(new TableLayout(rows.schema(), List.of(), List.of(), TableLayout.Feed.APPENDS));
    table.commit(
        new TableChange(Optional.of(rows), Optional.empty()),
        new BatchMark("test/" + name, "rig", batches++, ""));
  }

  /** Any table that is named only grows, and its event time is {@code at}. */
  private record Reader(PipelineConfig config, ProblemCollector problems) implements SpecReader {
    @Override
    public Optional<TableSpec> table(
        String name, List<String> layers, Function<String, Problem> place) {
      return Optional.empty();
    }

    @Override
    public TableSpec.Traits input(Settings settings, Option<String> option, String... layers) {
      return new TableSpec.Traits(
          settings.get(option),
          "kafka",
          Optional.of("topic"),
          Optional.of("at"),
          false,
          List.of(),
          List.of());
    }
  }
}
