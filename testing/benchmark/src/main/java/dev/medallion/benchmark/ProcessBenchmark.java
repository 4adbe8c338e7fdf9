package dev.medallion.benchmark;

import com.google.common.base.Suppliers;
import dev.medallion.sandbox.KafkaBroker;
import java.io.IOException;
import java.nio.file.Path;
import java.util.List;
import java.util.Locale;
import java.util.Optional;
import java.util.concurrent.Callable;
import java.util.function.Supplier;
import java.util.stream.Stream;
import org.apache.commons.io.FileUtils;
import org.jspecify.annotations.Nullable;
import picocli.CommandLine.Option;

/** A measurement of whole processes. The broker and the checker run outside them. */
abstract class ProcessBenchmark implements Callable<Integer> {
  @Option(names = "--heap", description = "Each job's heap (${DEFAULT-VALUE}).")
  String heap;

  @Option(names = "--seed", description = "The generator's seed (${DEFAULT-VALUE}).")
  long seed = 1;

  @Option(names = "--jfr", paramLabel = "FILE", description = "Profiles Medallion's last run.")
  private @Nullable Path recording;

  @Option(
      names = "--baseline",
      paramLabel = "LAUNCHER",
      description = "bin/medallion of another release, which then takes turns with this one.")
  private @Nullable Path baseline;

  private final Supplier<Path> folder = Suppliers.memoize(Benchmark::newFolder);
  private final Supplier<KafkaBroker> broker = Suppliers.memoize(() -> KafkaBroker.start(0));
  private final Supplier<ResultChecker> checker = Suppliers.memoize(ResultChecker::start);

  ProcessBenchmark(String defaultHeap) {
    heap = defaultHeap;
  }

  /** Returns the report. */
  abstract String measure() throws IOException, InterruptedException;

  /** The jobs that are measured. */
  List<BenchmarkedJob> contenders() {
    return List.of(BenchmarkedJob.MEDALLION);
  }

  /** The jobs, and the baseline release if one was named. */
  final List<BenchmarkedJob> withBaseline(List<BenchmarkedJob> jobs) {
    return Stream.concat(
            jobs.stream(), Stream.ofNullable(baseline).map(named -> BenchmarkedJob.BASELINE))
        .distinct()
        .toList();
  }

  @Override
  public final Integer call() throws IOException, InterruptedException {
    try (KafkaBroker ignored = broker()) {
      for (BenchmarkedJob job : contenders()) {
        launcher().build(job, folder.get());
        archiveClasses(job);
      }
      System.out.println(measure());
    }
    FileUtils.deleteDirectory(folder.get().toFile());
    return 0;
  }

  final KafkaBroker broker() {
    return broker.get();
  }

  final ResultChecker checker() {
    return checker.get();
  }

  final void check(Path jobFolder, EventTopic topic) {
    checker().check(jobFolder.resolve("data"), topic.totals());
  }

  /** Starts the measured runs, with Flight Recorder if that was asked for. */
  final JobLauncher launcher() {
    String profiling =
        "-XX:FlightRecorderOptions=stackdepth=512 -XX:+UnlockDiagnosticVMOptions -XX:+DebugNonSafepoints -XX:StartFlightRecording=settings=profile,filename=";
    return launcher(recording == null ? "" : profiling + recording.toAbsolutePath());
  }

  final JobLauncher launcher(String medallionOptions) {
    return new JobLauncher(heap, medallionOptions, Optional.ofNullable(baseline));
  }

  final EventTopic topic(long ownSeed) {
    return new EventTopic(
        broker().bootstrapServers(), new EventGenerator(ownSeed, EventGenerator.BACKLOG_RATE));
  }

  final EventTopic backlog(long records) throws IOException, InterruptedException {
    EventTopic topic = topic(seed);
    topic.sendUpTo(records);
    topic.flush(); // Otherwise the first job would share the disk with the writing of the topic.
    new ProcessBuilder("sync").start().waitFor();
    long size = topic.totals().bytes() / records;
    System.err.printf(Locale.ROOT, "Produced %,d records of %d bytes on average.%n", records, size);
    return topic;
  }

  /** An empty folder, in place of the one that this job had before. */
  final Path emptyFolder(BenchmarkedJob job) throws IOException {
    FileUtils.deleteDirectory(folderOf(job).toFile());
    return folderOf(job);
  }

  final Path folderOf(BenchmarkedJob job) {
    return folder.get().resolve(job.name().toLowerCase(Locale.ROOT));
  }

  /**
   * Gives Medallion a first run, so that no measurement shares the cores with the archiving that
   * follows a build.
   */
  private void archiveClasses(BenchmarkedJob job) throws IOException, InterruptedException {
    ClassArchive archive = ClassArchive.of(launcher().command(job));
    if (job.isMedallion() && job != BenchmarkedJob.FIRST_RUN && !ClassArchive.OFF) {
      try (EventTopic topic = backlog(300_000)) {
        BackfillRun.time("A first run", launcher(""), job, topic, emptyFolder(job));
      }
      archive.await();
    }
  }
}
