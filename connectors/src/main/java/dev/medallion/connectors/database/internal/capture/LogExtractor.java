package dev.medallion.connectors.database.internal.capture;

import dev.medallion.connectors.database.internal.DatabaseDialect;
import dev.medallion.connectors.database.internal.read.JdbcExtractor;
import dev.medallion.connectors.database.internal.spark.ScanTable;
import dev.medallion.framework.Lineage;
import dev.medallion.framework.MedallionException;
import dev.medallion.framework.Records;
import dev.medallion.framework.RunContext;
import dev.medallion.framework.Source;
import dev.medallion.framework.config.Settings;
import dev.medallion.framework.internal.Extension;
import dev.medallion.framework.internal.source.FollowsLog;
import java.util.List;
import java.util.Map;
import java.util.Optional;
import java.util.function.Supplier;
import java.util.stream.Stream;

/** The extractor of one bronze table with {@code capture = log}. */
public final class LogExtractor extends JdbcExtractor implements FollowsLog {
  private final String job;

  /** The sources of all bronze tables, by name. */
  private final Supplier<Map<String, Source>> bronze;

  public LogExtractor(DatabaseDialect dialect, String job, Supplier<Map<String, Source>> bronze) {
    super(dialect);
    this.job = job;
    this.bronze = bronze;
  }

  @Override
  public Records extract(Settings settings, RunContext context) {
    throw new MedallionException("A database's log can only be read as a stream.");
  }

  @Override
  public Records extractStream(Settings settings, RunContext context) {
    Extension.DEBEZIUM.load(LogReader.class);
    LogSource source = source(settings, context);
    LogSource.Catalog catalog =
        source.call(
            (log, session) -> {
              log.check(session, session.resolve(source.table()));
              return source.catalog(log, session);
            });
    LogStream stream = new LogStream(source, catalog, () -> join(source));
    return new Records(
        new ScanTable(source.table().toString(), stream).stream(context.spark()),
        Lineage.start(sourceType(), context));
  }

  /** A table that was replaced is found by its position, which has a remedy of its own. */
  @Override
  public Map<String, String> identify(Settings settings, RunContext context) {
    return Map.of(source(settings, context).table().toString(), "present");
  }

  @Override
  public Hold hold(Settings settings, RunContext context) {
    return join(source(settings, context))::release;
  }

  @Override
  public State state(Settings settings, RunContext context) {
    LogSource source = source(settings, context);
    return source.call(
        (log, session) -> {
          // A running job stores its position before it confirms it, so the first bound is read
          // before the position, and the last after it.
          Optional<DatabaseLog.Extent> before = log.extent(session);
          Optional<StoredPosition> stored = StoredPosition.read(job, context);
          Optional<String> lost = Optional.empty();
          if (stored.isPresent()) {
            Optional<DatabaseLog.Extent> extent =
                log.extent(session)
                    .map(now -> new DatabaseLog.Extent(before.orElse(now).first(), now.last()));
            lost =
                source
                    .whyLost(
                        log, session, extent, stored.get().offset().log(), stored.get().through())
                    .or(stored.get()::unreadable);
          }
          return new State(lost, log.retainedBytes(session));
        });
  }

  @Override
  public List<String> key(Settings settings, RunContext context) {
    LogSource source = source(settings, context);
    return source.call((log, session) -> log.shape(session, session.resolve(source.table())).key());
  }

  @Override
  public Optional<String> dropSlot(Settings settings, RunContext context) {
    return source(settings, context).call(DatabaseLog::drop);
  }

  private LogSource source(Settings settings, RunContext context) {
    return new LogSource(job, dialect, settings, context);
  }

  private SharedLog join(LogSource source) {
    return SharedLog.join(
        source,
        () ->
            bronze.get().values().stream()
                .flatMap(
                    other ->
                        other.extractor() instanceof LogExtractor log
                            ? Stream.of(log.source(other.settings(), source.context()))
                            : Stream.empty())
                .filter(other -> other.group().equals(source.group()))
                .toList());
  }
}
