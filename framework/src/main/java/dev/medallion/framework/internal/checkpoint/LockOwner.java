package dev.medallion.framework.internal.checkpoint;

import java.io.IOException;
import java.lang.management.ManagementFactory;
import java.nio.charset.StandardCharsets;
import java.nio.file.Files;
import java.nio.file.Path;
import java.time.Instant;
import java.time.temporal.ChronoUnit;
import java.util.Optional;

/**
 * The process that holds a pipeline's lock. Times are in milliseconds since 1970.
 *
 * @param started tells the process from a later one that got its id
 * @param expires when its lease runs out, unless it is renewed
 */
public record LockOwner(
    int formatVersion, String host, long pid, long started, String user, long expires) {
  /** Two readings of one process's start can differ, as each derives it from the boot time. */
  private static final long START_TOLERANCE = 3000;

  public static LockOwner thisProcess(Instant expires) {
    ProcessHandle self = ProcessHandle.current();
    return new LockOwner(
        1,
        hostName(),
        self.pid(),
        startOf(self),
        System.getProperty("user.name"),
        expires.toEpochMilli());
  }

  /** On this machine the process itself can be asked; elsewhere only its lease can. */
  public boolean isAlive() {
    if (expires == 0 || !host.equals(hostName())) {
      return expires > System.currentTimeMillis();
    }
    return ProcessHandle.of(pid)
            .filter(process -> Math.abs(startOf(process) - started) <= START_TOLERANCE)
            .isPresent()
        && !isZombie();
  }

  @Override
  public String toString() {
    return "process "
        + pid
        + " of "
        + user
        + " on "
        + host
        + ", started "
        + Instant.ofEpochMilli(started).truncatedTo(ChronoUnit.SECONDS);
  }

  /** A killed process lingers until its parent asks how it ended. */
  private boolean isZombie() {
    return proc(pid + "/stat")
        .filter(stat -> stat.substring(stat.lastIndexOf(')')).startsWith(") Z"))
        .isPresent();
  }

  private static long startOf(ProcessHandle process) {
    return process.info().startInstant().map(Instant::toEpochMilli).orElse(0L);
  }

  private static String hostName() {
    return proc("sys/kernel/hostname")
        .map(String::strip)
        .orElseGet(() -> ManagementFactory.getRuntimeMXBean().getName().replaceFirst("^\\d+@", ""));
  }

  private static Optional<String> proc(String file) {
    try {
      return Optional.of(
          String.join(
              "\n", Files.readAllLines(Path.of("/proc", file), StandardCharsets.ISO_8859_1)));
    } catch (IOException notLinuxOrGone) {
      return Optional.empty();
    }
  }
}
