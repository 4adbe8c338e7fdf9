package dev.medallion.connectors.database.internal.capture;

import com.google.common.util.concurrent.ThreadFactoryBuilder;
import dev.medallion.connectors.database.internal.JdbcSession;
import dev.medallion.connectors.database.internal.TableName;
import dev.medallion.framework.MedallionException;
import dev.medallion.framework.RunContext;
import dev.medallion.framework.internal.Extension;
import dev.medallion.framework.internal.Remedy;
import dev.medallion.internal.Failures;
import java.sql.SQLException;
import java.time.Duration;
import java.util.Collection;
import java.util.Comparator;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.Objects;
import java.util.Optional;
import java.util.OptionalLong;
import java.util.Set;
import java.util.TreeMap;
import java.util.concurrent.ConcurrentHashMap;
import java.util.concurrent.Executors;
import java.util.concurrent.ScheduledExecutorService;
import java.util.concurrent.TimeUnit;
import java.util.function.Consumer;
import java.util.function.Supplier;
import java.util.stream.Collectors;
import org.jspecify.annotations.Nullable;
import org.slf4j.Logger;
import org.slf4j.LoggerFactory;

/**
 * The one reading of a log that the tables of a run share. It starts when a table first needs it,
 * and ends with the run. The database is told to keep what any bronze table of the file lacks,
 * whether or not that table runs.
 *
 * <p>The monitor guards the tables, and is never held across a call to the database. {@link
 * #control} is held while the reader is started or stopped, and is taken first.
 */
final class SharedLog {
  private static final Logger LOG = LoggerFactory.getLogger(SharedLog.class);
  private static final Map<String, SharedLog> OPEN = new HashMap<>();
  private static final Duration UPKEEP = Duration.ofSeconds(5);

  /** Below this, an idle database is not written to just to move its slot. */
  private static final long RETAINED_BYTES_TO_IGNORE = 1 << 20;

  private final String id;
  private final LogSource database;
  private final Supplier<List<LogSource>> sources;
  private final Set<String> running = ConcurrentHashMap.newKeySet();
  private final Object control = new Object();
  private final Map<String, FollowedTable> tables = new TreeMap<>();
  private final Map<TableName, List<FollowedTable>> byName = new HashMap<>();
  private final Map<String, String> lost = new HashMap<>();
  private int holds;

  /** Whether the tables' notes say that the log cannot be read, which must not be overwritten. */
  private boolean unreadable;

  private long startOfRun = -1;
  private @Nullable ScheduledExecutorService upkeep;
  private @Nullable Reader reader;

  private SharedLog(String id, LogSource database, Supplier<List<LogSource>> sources) {
    this.id = id;
    this.database = database;
    this.sources = sources;
  }

  /**
   * The log of a table's group, which the caller must {@link #release}. It touches no system.
   *
   * @param group all the tables of the file that share it
   */
  static SharedLog join(LogSource source, Supplier<List<LogSource>> group) {
    synchronized (OPEN) {
      SharedLog log =
          OPEN.computeIfAbsent(
              source.context().runId() + " " + source.group(),
              id -> new SharedLog(id, source, group));
      log.holds++;
      log.running.add(source.job());
      return log;
    }
  }

  void release() {
    synchronized (OPEN) {
      if (--holds > 0) {
        return;
      }
      OPEN.remove(id);
    }
    boolean interrupted = Thread.interrupted();
    try {
      close();
    } catch (RuntimeException e) {
      LOG.warn("The database keeps its log until the next run: {}", Failures.describe(e));
    } finally {
      if (interrupted) {
        Thread.currentThread().interrupt();
      }
    }
  }

  /** Where the log ended when the run first looked at it. */
  long startOfRun() {
    open();
    return startOfRun;
  }

  /** Goes on from the offset at which a table's stream starts. */
  void resume(String job, LogOffset offset) {
    synchronized (control) {
      open();
      synchronized (this) {
        requireLog(job);
        FollowedTable table = table(job);
        table.store(new StoredPosition(offset, offset.position(), Optional.empty()));
        table.planUpTo(offset.position());
        if (table.isCollecting()) {
          return;
        }
      }
      stopReader();
      synchronized (this) {
        table(job).resume();
      }
    }
  }

  /** Collects a table's changes from a position on, which its first snapshot will come after. */
  void beforeSnapshot(String job, long position, List<String> key) {
    open();
    synchronized (this) {
      lost.remove(job);
      table(job).beginAt(position, key);
    }
  }

  /** Changes a table while the reader waits. */
  synchronized void update(String job, Consumer<FollowedTable> change) {
    change.accept(table(job));
  }

  /**
   * The next changes of a table, as {@link FollowedTable#take} gives them.
   *
   * @param awaited how far the log must have been read first, unless that has too many changes
   */
  Optional<FollowedTable.Changes> take(String job, long after, long awaited, long limit, long most)
      throws InterruptedException {
    while (true) {
      synchronized (this) {
        requireLog(job);
        if (table(job).through() >= limit) {
          return table(job).take(after, limit, most);
        }
      }
      Reader current = reading();
      synchronized (this) {
        FollowedTable table = table(job);
        while (current.isAtWork()
            && table.isCollecting()
            && table.through() < awaited
            && !table.hasAtLeast(most, after)) {
          wait(UPKEEP.toMillis());
        }
        requireLog(job);
        if (current.isAtWork()) {
          return table.take(after, limit, most);
        }
      }
    }
  }

  private FollowedTable table(String job) {
    return Objects.requireNonNull(tables.get(job));
  }

  private void requireLog(String job) {
    String cause = lost.get(job);
    if (cause != null) {
      throw Remedy.CAPTURE_LOG_LOST.failure(cause);
    }
  }

  @SuppressWarnings("FutureReturnValueIgnored") // The upkeep handles its own failures.
  private void open() {
    synchronized (control) {
      if (upkeep != null) {
        return;
      }
      List<LogSource> group = sources.get();
      if (group.stream().map(LogSource::publication).distinct().count() > 1) {
        throw new MedallionException(
            "The tables that share a slot must name the same publication: "
                + group.stream().map(LogSource::job).toList()
                + ".");
      }
      database.call(
          (log, session) -> {
            startOfRun = log.end(session);
            for (LogSource source : group) {
              add(new FollowedTable(source, session.resolve(source.table())));
            }
            return findLost(log, session);
          });
      upkeep =
          Executors.newSingleThreadScheduledExecutor(
              new ThreadFactoryBuilder().setDaemon(true).setNameFormat("medallion log").build());
      upkeep.scheduleWithFixedDelay(
          this::keepUp, UPKEEP.toMillis(), UPKEEP.toMillis(), TimeUnit.MILLISECONDS);
    }
  }

  private void add(FollowedTable table) {
    LogSource source = table.source();
    // What a process that was killed has left.
    FollowedTable.folderOf(source).delete();
    Optional<StoredPosition> stored = StoredPosition.read(source.job(), source.context());
    synchronized (this) {
      stored.ifPresent(table::store);
      if (stored.isPresent() && running.contains(source.job())) {
        table.resume();
      }
      tables.put(source.job(), table);
      byName.putAll(tables.values().stream().collect(Collectors.groupingBy(FollowedTable::table)));
    }
  }

  /** Asked for a position that it has freed, PostgreSQL goes on from a later one without a word. */
  private boolean findLost(DatabaseLog log, JdbcSession session) throws SQLException {
    Optional<DatabaseLog.Extent> extent = log.extent(session);
    for (FollowedTable table : all()) {
      Optional<StoredPosition> stored;
      synchronized (this) {
        stored = table.stored();
      }
      Optional<String> cause =
          stored.isEmpty()
              ? Optional.empty()
              : table
                  .source()
                  .whyLost(
                      log, session, extent, stored.get().offset().log(), stored.get().through());
      synchronized (this) {
        if (cause.isPresent() && table.stored().equals(stored)) {
          lost.put(table.source().job(), cause.get());
          table.leave();
        }
      }
    }
    return extent.isPresent();
  }

  /** The reader, started if there is none. The failure of the last one is thrown, once. */
  private Reader reading() {
    synchronized (control) {
      Reader current = reader;
      if (current != null && current.failure == null) {
        return current;
      }
      stopReader();
      if (current != null && current.failure != null) {
        database.call(this::findLost);
        throw explain(current.failure);
      }
      return database.call(this::startReader);
    }
  }

  private Reader startReader(DatabaseLog log, JdbcSession session) throws SQLException {
    boolean hasLog = findLost(log, session);
    Reader next = new Reader();
    Optional<FollowedTable> first;
    long after;
    List<LogReader.Ddl> definition;
    synchronized (this) {
      first =
          tables.values().stream()
              .filter(FollowedTable::isCollecting)
              .min(Comparator.comparingLong(FollowedTable::through));
      after = first.map(FollowedTable::through).orElse(-1L);
      definition = first.map(table -> table.definitionAt(after)).orElse(List.of());
    }
    if (first.isEmpty()) {
      return next;
    }
    if (!hasLog) {
      throw new MedallionException(
          MedallionException.Kind.TRANSIENT, log.label() + " has vanished.", null);
    }
    LogReader.Request request =
        log.request(session, List.copyOf(byName.keySet()), after, definition);
    log.announceEnd(session);
    synchronized (this) {
      tables.values().forEach(FollowedTable::rollback);
      reader = next;
    }
    try {
      next.reading = Extension.DEBEZIUM.load(LogReader.class).start(request, next);
    } catch (RuntimeException e) {
      stopReader();
      throw e;
    }
    return next;
  }

  private void stopReader() {
    Reader last;
    synchronized (this) {
      last = reader;
      reader = null;
      notifyAll();
    }
    if (last != null && last.reading != null) {
      last.reading.close();
    }
  }

  /** A failure that is not the network's, the server's or the storage's lies in the log itself. */
  private RuntimeException explain(Throwable failure) {
    Optional<MedallionException> outside = ReadFailures.outsideTheLog(database.log(), failure);
    if (outside.isPresent()) {
      return outside.get();
    }
    String cause = ReadFailures.describe(database.log(), failure);
    unreadable = true;
    for (FollowedTable table : all()) {
      Optional<StoredPosition> stored;
      synchronized (this) {
        stored = table.stored().filter(any -> table.isCollecting());
      }
      stored.ifPresent(
          last ->
              new StoredPosition(last.offset(), last.through(), Optional.of(cause))
                  .writeNote(table.source().job(), database.context()));
    }
    return new MedallionException(
        MedallionException.Kind.INVALID,
        Remedy.CAPTURE_LOG_LOST.explain(
            cause + " If another run fails too, the changes after that are lost."),
        failure);
  }

  private void keepUp() {
    try {
      synchronized (control) {
        Reader current = reader;
        if (current == null || current.reading == null || current.failure != null) {
          return;
        }
        storePositions().ifPresent(current.reading::confirm);
      }
      database.run(
          (log, session) -> {
            if (log.retainedBytes(session).orElse(0L) > RETAINED_BYTES_TO_IGNORE) {
              log.announceEnd(session);
            }
          });
    } catch (RuntimeException e) {
      LOG.debug("The database was not told how far its log is stored.", e);
    }
  }

  /** Returns the position up to which no table needs the log. */
  private OptionalLong storePositions() {
    if (unreadable) {
      return OptionalLong.empty();
    }
    RunContext context = database.context();
    for (FollowedTable table : all()) {
      String job = table.source().job();
      boolean underWay;
      Optional<StoredPosition> idle;
      synchronized (this) {
        underWay = table.hasBatchUnderWay();
      }
      Optional<StoredPosition> committed =
          underWay ? StoredPosition.read(job, context) : Optional.empty();
      synchronized (this) {
        committed.ifPresent(table::store);
        idle = table.idlePosition();
      }
      if (idle.isPresent()) {
        idle.get().writeNote(job, context);
        update(job, same -> same.store(idle.get()));
      }
    }
    synchronized (this) {
      return tables.values().stream()
          .mapToLong(FollowedTable::needed)
          .filter(position -> position >= 0)
          .min();
    }
  }

  private synchronized List<FollowedTable> all() {
    return List.copyOf(tables.values());
  }

  private void close() {
    synchronized (control) {
      if (upkeep == null) {
        return;
      }
      upkeep.shutdown();
      stopReader();
      try {
        OptionalLong stored = storePositions();
        if (stored.isPresent()) {
          database.run((log, session) -> log.confirm(session, stored.getAsLong()));
        }
      } finally {
        all().forEach(table -> FollowedTable.folderOf(table.source()).delete());
      }
    }
  }

  /** One connection's reading. Once it is replaced, what it still says is passed over. */
  private final class Reader implements LogReader.Listener {
    private volatile LogReader.@Nullable Reading reading;
    private volatile @Nullable Throwable failure;

    boolean isAtWork() {
      return reader == this && failure == null;
    }

    @Override
    public void change(TableName table, LogReader.Change change) {
      synchronized (SharedLog.this) {
        tell(byName.getOrDefault(table, List.of()), each -> each.add(change));
      }
    }

    @Override
    public void commit(long position, long epochMicros) {
      advance(table -> table.commit(position, epochMicros));
    }

    @Override
    public void reached(long position) {
      advance(table -> table.reach(position));
    }

    @Override
    public void altered(long position, LogReader.Ddl statement) {
      advance(table -> table.alter(position, statement));
    }

    @Override
    public void unlogged(long position, String cause) {
      advance(table -> table.needSnapshot(position, cause));
    }

    @Override
    public void failed(Throwable cause) {
      synchronized (SharedLog.this) {
        failure = failure == null ? cause : failure;
        SharedLog.this.notifyAll();
      }
    }

    private void advance(Consumer<FollowedTable> step) {
      synchronized (SharedLog.this) {
        tell(tables.values(), step);
        SharedLog.this.notifyAll();
      }
    }

    private void tell(Collection<FollowedTable> some, Consumer<FollowedTable> news) {
      if (isAtWork()) {
        for (FollowedTable table : some) {
          if (table.isCollecting()) {
            news.accept(table);
          }
        }
      }
    }
  }
}
