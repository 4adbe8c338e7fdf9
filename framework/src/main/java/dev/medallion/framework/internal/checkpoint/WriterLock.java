package dev.medallion.framework.internal.checkpoint;

import dev.medallion.framework.MedallionException;
import dev.medallion.framework.RunContext;
import dev.medallion.framework.internal.Remedy;
import dev.medallion.framework.internal.storage.StoragePath;
import dev.medallion.internal.Json;
import java.io.UncheckedIOException;
import java.time.Duration;
import java.time.Instant;
import java.util.Optional;
import java.util.concurrent.Executors;
import java.util.concurrent.ScheduledExecutorService;
import java.util.concurrent.TimeUnit;
import java.util.function.Consumer;
import java.util.stream.LongStream;
import org.slf4j.LoggerFactory;

/**
 * Lets one process at a time write a pipeline, or run a job that a program can also start by
 * itself, on any storage. Each holder creates the next of a series of numbered files, which only
 * one can; it then renews a lease in that file.
 */
public final class WriterLock implements AutoCloseable {
  /** Marks the jobs that run only while their process holds the pipeline's lock. */
  public interface UnderPipelineLock {}

  private static final Duration LEASE = Duration.ofSeconds(60);
  private static final Duration RENEWAL = Duration.ofSeconds(10);

  private final StoragePath folder;
  private final long number;
  private final ScheduledExecutorService renewals =
      Executors.newSingleThreadScheduledExecutor(
          new com.google.common.util.concurrent.ThreadFactoryBuilder()
              .setDaemon(true)
              .setNameFormat("medallion lock")
              .build());
  private volatile Consumer<MedallionException> onLoss = lost -> {};
  private Instant expires = Instant.now().plus(LEASE);

  private WriterLock(StoragePath folder, long number) {
    this.folder = folder;
    this.number = number;
  }

  /** Takes the pipeline's lock, or says who has it. */
  public static WriterLock ofPipeline(RunContext context) {
    return acquire(folder(context), "The pipeline " + context.config().id());
  }

  /** Takes the lock of one job, or says who has it. */
  public static WriterLock ofJob(String job, RunContext context) {
    return acquire(new CheckpointRoot(context).resolve("job-locks").resolve(job), "The job " + job);
  }

  private static WriterLock acquire(StoragePath folder, String subject) {
    long last;
    do {
      last = last(folder);
      ownerOf(folder, last)
          .ifPresent(
              holder -> {
                throw Remedy.ALREADY_RUNNING.failure(
                    subject + " is already running, as " + holder + ".", LEASE.toSeconds());
              });
    } while (!folder
            .resolve(Long.toString(last + 1))
            .createIfAbsent(Json.write(LockOwner.thisProcess(Instant.now().plus(LEASE))))
        || last(folder) != last + 1);
    WriterLock lock = new WriterLock(folder, last + 1);
    numbers(folder)
        .filter(older -> older < lock.number)
        .forEach(older -> folder.resolve(Long.toString(older)).delete());
    lock.renewals.scheduleWithFixedDelay(
        lock::renew, RENEWAL.toSeconds(), RENEWAL.toSeconds(), TimeUnit.SECONDS);
    return lock;
  }

  /** The process that is running the pipeline. */
  public static Optional<LockOwner> holder(RunContext context) {
    return ownerOf(folder(context), last(folder(context)));
  }

  /** Hears if another process has taken over, or may have, after which this one must not write. */
  public void whenLost(Consumer<MedallionException> listener) {
    onLoss = listener;
  }

  @Override
  public void close() {
    renewals.shutdown();
    synchronized (folder) {
      try {
        write(Instant.EPOCH);
      } catch (MedallionException e) {
        // The lease runs out by itself, and this must not hide why the run ended.
        LoggerFactory.getLogger(WriterLock.class).debug("The lock was not released.", e);
      }
    }
  }

  private void renew() {
    String loss = "";
    synchronized (folder) {
      try {
        if (last(folder) != number) {
          loss = "Another process has taken over the lock.";
        } else if (!renewals.isShutdown()) {
          Instant next = Instant.now().plus(LEASE);
          write(next);
          expires = next;
        }
      } catch (MedallionException e) {
        loss =
            Instant.now().plus(RENEWAL).isAfter(expires)
                ? "The lock cannot be renewed. " + e.getMessage()
                : "";
      }
    }
    if (!loss.isEmpty()) {
      renewals.shutdown();
      onLoss.accept(new MedallionException(loss));
    }
  }

  private void write(Instant until) {
    folder.resolve(Long.toString(number)).write(Json.write(LockOwner.thisProcess(until)));
  }

  private static Optional<LockOwner> ownerOf(StoragePath folder, long number) {
    try {
      return folder
          .resolve(Long.toString(number))
          .read()
          .map(text -> Json.read(text, LockOwner.class))
          .filter(LockOwner::isAlive);
    } catch (UncheckedIOException cutShortByACrash) {
      return Optional.empty();
    }
  }

  private static long last(StoragePath folder) {
    return numbers(folder).max().orElse(0);
  }

  private static LongStream numbers(StoragePath folder) {
    return folder.list().stream().filter(name -> name.matches("\\d+")).mapToLong(Long::parseLong);
  }

  private static StoragePath folder(RunContext context) {
    return new CheckpointRoot(context).resolve("lock");
  }
}
