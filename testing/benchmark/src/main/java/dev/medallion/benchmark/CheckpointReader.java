package dev.medallion.benchmark;

import java.io.File;
import java.nio.file.Path;
import java.util.List;
import java.util.Map;
import java.util.Objects;
import java.util.OptionalLong;
import java.util.TreeMap;
import java.util.stream.Collectors;
import java.util.stream.Stream;

/** What the checkpoints of a running pipeline say of its batches. */
record CheckpointReader(Path root) {
  /** The jobs that have begun a batch and not finished it. */
  List<String> jobsInMidBatch() {
    return jobs()
        .filter(job -> last(job, "offsets") > last(job, "commits"))
        .map(File::getName)
        .toList();
  }

  /** The batches that each job has finished. */
  Map<String, Long> batches() {
    return new TreeMap<>(
        jobs().collect(Collectors.toMap(File::getName, job -> last(job, "commits") + 1)));
  }

  /** The milliseconds from a batch's offsets to its commit, unless Spark has since deleted them. */
  OptionalLong millis(String job, long batch) {
    long began = root.resolve(job + "/stream/offsets/" + batch).toFile().lastModified();
    long ended = root.resolve(job + "/stream/commits/" + batch).toFile().lastModified();
    return began == 0 || ended == 0 ? OptionalLong.empty() : OptionalLong.of(ended - began);
  }

  private Stream<File> jobs() {
    return children(root.toFile()).filter(job -> new File(job, "stream").exists());
  }

  private static long last(File job, String log) {
    return children(new File(job, "stream/" + log))
        .map(File::getName)
        .filter(name -> name.matches("\\d+"))
        .mapToLong(Long::parseLong)
        .max()
        .orElse(-1);
  }

  private static Stream<File> children(File folder) {
    return Stream.of(Objects.requireNonNullElse(folder.listFiles(), new File[0]));
  }
}
