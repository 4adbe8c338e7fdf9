package dev.medallion.framework.internal.checkpoint;

import java.io.IOException;
import java.lang.management.ManagementFactory;
import java.nio.charset.StandardCharsets;
import java.nio.file.Files;
import java.nio.file.Path;
import java.time.Instant;
import java.time.temporal.ChronoUnit;
import java.util.Optional;
import org.jspecify.annotations.Nullable;

/**
 * The process that holds a lock. Times are in milliseconds since 1970. Version 1 lacks the last
 * three fields.
 *
 * @param expires when its lease runs out, unless it is renewed; 0 once the lock is released
 * @param identity tells the process from every other, on any machine
 * @param run the id of the run that may write under the lock
 * @param fence the number of the latest lock that was taken from a process which may still live; 0
 *     if none was
 */
public record LockOwner(
    int formatVersion,
    String host,
    long pid,
    long started,
    String user,
    long expires,
    @Nullable Identity identity,
    @Nullable String run,
    long fence) {
  /**
   * A host name is not enough to know a process by, since containers can share one.
   *
   * @param pidSpace names the boot and the namespace in which its process id means something
   * @param start tells it from a later process with the same id
   */
  public record Identity(String pidSpace, String start) {}

  /** In {@code /proc/PID/stat}, counted from the state. Unlike a time of day, it never shifts. */
  private static final int START_TICKS = 19;

  static LockOwner thisProcess(String run, long fence, Instant expires) {
    ProcessHandle self = ProcessHandle.current();
    return new LockOwner(
        2,
        hostName(),
        self.pid(),
        startMillis(self),
        userName(),
        expires.toEpochMilli(),
        new Identity(pidSpace(), startOf(self.pid()).orElse("")),
        run,
        fence);
  }

  /** Whether it holds the lock still. */
  boolean holds() {
    return expires > System.currentTimeMillis() && !hasEnded();
  }

  /** Whether it is known that it will write no more. Another user's processes can be hidden. */
  boolean hasEnded() {
    return expires == 0
        || (identity != null
            && identity.pidSpace().equals(pidSpace())
            && user.equals(userName())
            && isUnseen());
  }

  /**
   * Whether it has this host's name and is not among its processes, as after a container's restart.
   */
  boolean seemsToHaveEnded() {
    return host.equals(hostName()) && isUnseen();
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

  private boolean isUnseen() {
    return startOf(pid)
        .filter(start -> identity == null || start.equals(identity.start()))
        .isEmpty();
  }

  /**
   * Absent where no such process runs. A killed one lingers as a zombie until its parent asks for
   * it.
   */
  private static Optional<String> startOf(long pid) {
    if (proc("self/stat").isEmpty()) {
      return ProcessHandle.of(pid).map(process -> Long.toString(startMillis(process)));
    }
    return proc(pid + "/stat")
        .map(stat -> stat.substring(stat.lastIndexOf(')') + 2).split(" "))
        .filter(fields -> !fields[0].equals("Z"))
        .map(fields -> fields[START_TICKS]);
  }

  private static String pidSpace() {
    try {
      return proc("sys/kernel/random/boot_id").orElseGet(LockOwner::hostName)
          + " "
          + Files.readSymbolicLink(Path.of("/proc/self/ns/pid"));
    } catch (IOException notLinux) {
      return hostName() + " " + startOf(1).orElse("");
    }
  }

  private static long startMillis(ProcessHandle process) {
    return process.info().startInstant().map(Instant::toEpochMilli).orElse(0L);
  }

  private static String userName() {
    return System.getProperty("user.name");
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
