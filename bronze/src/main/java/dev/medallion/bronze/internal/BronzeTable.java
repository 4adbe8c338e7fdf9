package dev.medallion.bronze.internal;

import dev.medallion.framework.BaseStreamingJob;
import dev.medallion.framework.PipelineConfig;
import dev.medallion.framework.RunContext;
import dev.medallion.framework.Source;
import dev.medallion.framework.Trigger;
import dev.medallion.framework.config.Option;
import dev.medallion.framework.config.Settings;
import dev.medallion.framework.internal.MetadataColumns;
import dev.medallion.framework.internal.ProblemCollector;
import dev.medallion.framework.internal.job.IngestionColumns;
import dev.medallion.framework.internal.table.TableSpec;
import dev.medallion.internal.Schemas;
import java.time.Instant;
import java.util.List;
import java.util.Optional;
import org.apache.spark.sql.Dataset;
import org.apache.spark.sql.Row;
import org.apache.spark.sql.types.StructType;

/** A {@code bronze.NAME} section. */
public record BronzeTable(String name, Source source, Settings settings) implements TableSpec {
  private static final Option<Settings> SOURCE =
      Option.section("source").required().describedAs("What to read.");

  public static final List<Option<?>> OPTIONS = List.of(SOURCE, PipelineConfig.TRIGGER);

  /** The table, if it can be read; {@code problems} hears of all that is wrong. */
  public static Optional<TableSpec> read(
      String name, Settings settings, PipelineConfig config, ProblemCollector problems) {
    problems.add(settings.check(OPTIONS));
    Optional<Source> source = problems.attempt(() -> Source.of(settings.get(SOURCE), config));
    source.ifPresent(found -> problems.add(found.validate()));
    return source.map(found -> new BronzeTable(name, found, settings));
  }

  @Override
  public Trigger trigger(PipelineConfig config) {
    return config.triggerOf(settings);
  }

  @Override
  public Traits traits() {
    return new Traits(
        name,
        source.type(),
        new ProblemCollector().find(source.settings(), Option.text("topic")),
        Optional.empty(),
        false,
        List.of(),
        List.of());
  }

  @Override
  public Optional<StructType> analyze(RunContext rehearsal, ProblemCollector problems) {
    // A mistake in a Kafka source's settings does not hide the mistakes in the tables after it.
    Optional<Dataset<Row>> kafka =
        source.type().equals("kafka")
            ? Optional.of(Schemas.empty(rehearsal.spark(), MetadataColumns.KAFKA_RECORD))
            : Optional.empty();
    return problems
        .attempt(() -> source.extractRaw(rehearsal).rows())
        .or(() -> kafka)
        .map(rows -> IngestionColumns.add(rows, Instant.EPOCH).schema());
  }

  @Override
  public BaseStreamingJob job(RunContext context) {
    return new BronzeJob(this, context);
  }
}
