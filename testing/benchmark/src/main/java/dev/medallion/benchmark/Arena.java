package dev.medallion.benchmark;

import dev.medallion.sandbox.KafkaBroker;
import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.List;
import java.util.Locale;
import org.apache.commons.io.FileUtils;

/** The broker, the checker and a folder to work in, all outside the measured processes. */
final class Arena {
  /** A measurement, which returns its report. */
  interface Contest {
    String run(Arena arena) throws IOException, InterruptedException;
  }

  private final Path folder;
  private final KafkaBroker broker;
  private final Checker checker = Checker.start();

  private Arena(Path folder, KafkaBroker broker) {
    this.folder = folder;
    this.broker = broker;
  }

  /** Prints the contest's report. Its folder is kept if it fails. */
  static int hold(Contest contest) throws IOException, InterruptedException {
    Path folder = Files.createTempDirectory("medallion-benchmark");
    System.err.println("Working in " + folder);
    // The launcher builds on its first call, which must not be timed.
    try (Run build =
        new Run("Medallion", new ProcessBuilder(Launcher.medallion(), "--help"), folder)) {
      build.finish();
    }
    try (KafkaBroker broker = KafkaBroker.start(0)) {
      Arena arena = new Arena(folder, broker);
      arena.archiveClasses();
      System.out.println(contest.run(arena));
    }
    FileUtils.deleteDirectory(folder.toFile());
    return 0;
  }

  Checker checker() {
    return checker;
  }

  Topic topic(Events events) {
    return new Topic(broker.bootstrapServers(), events);
  }

  Topic backlog(long seed, long records) throws IOException, InterruptedException {
    Topic topic = topic(new Events(seed, Events.BACKLOG_RATE));
    topic.sendUpTo(records);
    topic.flush();
    // Otherwise the first contender would share the disk with the writing of the topic.
    new ProcessBuilder("sync").start().waitFor();
    System.err.printf(
        Locale.ROOT,
        "Produced %,d records of %d bytes on average.%n",
        records,
        topic.totals().bytes() / records);
    return topic;
  }

  /** An empty folder, in place of the one that this contender had before. */
  Path folderFor(Contender contender) throws IOException {
    Path own = folder.resolve(contender.name().toLowerCase(Locale.ROOT));
    FileUtils.deleteDirectory(own.toFile());
    return own;
  }

  /**
   * Gives Medallion its first run, so that no measurement shares the cores with what follows that.
   */
  private void archiveClasses() throws IOException, InterruptedException {
    if (!ClassArchive.exists()) {
      try (Topic topic = backlog(1, 300_000)) {
        Pass.time(
            "A first run, to archive classes",
            new Launcher("2g", List.of()),
            Contender.MEDALLION,
            topic,
            folderFor(Contender.MEDALLION));
      }
      ClassArchive.await();
    }
  }
}
