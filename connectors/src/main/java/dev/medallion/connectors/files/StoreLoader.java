package dev.medallion.connectors.files;

import dev.medallion.framework.BatchMark;
import dev.medallion.framework.DataLoader;
import dev.medallion.framework.Load;
import dev.medallion.framework.LoadResult;
import dev.medallion.framework.RunContext;
import dev.medallion.framework.WriteMode;
import dev.medallion.framework.config.Option;
import dev.medallion.framework.config.Settings;
import dev.medallion.framework.config.ValidationResult;
import dev.medallion.framework.internal.storage.StoragePath;
import java.util.List;
import java.util.Optional;
import java.util.Set;
import java.util.stream.Stream;
import org.apache.spark.sql.SparkSession;

/** Writes files to a {@link Store}. */
abstract sealed class StoreLoader implements DataLoader permits FileLoader, S3Loader {
  private final Store store;

  StoreLoader(Store store) {
    this.store = store;
  }

  @Override
  public final List<Option<?>> options() {
    return Stream.concat(store.options().stream(), FileLayout.OPTIONS.stream()).toList();
  }

  @Override
  public final Set<WriteMode> writeModes() {
    return Set.of(WriteMode.APPEND, WriteMode.OVERWRITE);
  }

  @Override
  public final ValidationResult validateConfig(Settings settings) {
    return settings
        .check(options())
        .andCheck(
            () -> {
              store.check(settings);
              String location = store.location(settings);
              if (location.contains("*")) {
                throw settings.invalid(
                    store.locatedBy(settings), "a sink writes to one folder, not to a glob.");
              }
              new FileLayout(settings, location).validate().orThrow();
            });
  }

  @Override
  public final LoadResult load(Load load, Settings settings, RunContext context) {
    FileLayout layout = new FileLayout(settings, store.location(settings));
    layout.validate(load.rows().schema()).orThrow();
    // A stream's batch comes in a session of its own.
    OutputFolder folder = folder(settings, load.rows().sparkSession(), context);
    return LoadResult.written(
        folder.write(load.mode(), load.batch(), staging -> layout.write(load.rows(), staging)));
  }

  @Override
  public final Optional<BatchMark> lastBatch(String job, Settings settings, RunContext context) {
    return folder(settings, context.spark(), context).lastBatch(job);
  }

  @Override
  public final boolean keepsLedger() {
    return true;
  }

  private OutputFolder folder(Settings settings, SparkSession spark, RunContext context) {
    store.connect(settings, spark, context);
    return new OutputFolder(StoragePath.at(store.location(settings), spark));
  }
}
