package dev.medallion.connector;

import dev.medallion.framework.DataExtractor;
import dev.medallion.framework.DataLoader;
import dev.medallion.framework.DataTransformer;
import dev.medallion.framework.Lineage;
import dev.medallion.framework.Load;
import dev.medallion.framework.LoadResult;
import dev.medallion.framework.Records;
import dev.medallion.framework.RunContext;
import dev.medallion.framework.WriteMode;
import dev.medallion.framework.config.Option;
import dev.medallion.framework.config.Settings;
import java.util.List;
import java.util.Set;

/** A source, a step and a sink, all of the type {@code numbers}. */
public final class Numbers implements DataExtractor, DataTransformer, DataLoader {
  private static final Option<Long> SIZE =
      Option.count("size").orElse(1L).describedAs("The number of rows, or the step's factor.");
  private static final Option<String> PATH =
      Option.location("path").describedAs("The sink's folder.");

  @Override
  public String sourceType() {
    return "numbers";
  }

  @Override
  public String transformationType() {
    return "numbers";
  }

  @Override
  public String sinkType() {
    return "numbers";
  }

  @Override
  public List<Option<?>> options() {
    return List.of(SIZE, PATH);
  }

  @Override
  public dev.medallion.framework.config.ValidationResult validateConfig(Settings settings) {
    return settings.check(options());
  }

  @Override
  public Set<WriteMode> writeModes() {
    return Set.of(WriteMode.APPEND);
  }

  @Override
  public Records extract(Settings settings, RunContext context) {
    return new Records(
        context.spark().range(settings.get(SIZE)).toDF(), Lineage.start(sourceType(), context));
  }

  @Override
  public Records transform(Records input, Settings settings, RunContext context) {
    return input.then(
        transformationType(),
        input.rows().withColumn("id", input.rows().col("id").multiply(settings.get(SIZE))));
  }

  @Override
  public LoadResult load(Load load, Settings settings, RunContext context) {
    load.rows().select("id").write().mode("append").csv(settings.get(PATH));
    return LoadResult.written(load.rows().count());
  }
}
