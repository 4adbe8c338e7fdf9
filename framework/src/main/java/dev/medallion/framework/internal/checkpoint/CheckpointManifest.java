package dev.medallion.framework.internal.checkpoint;

import java.util.Map;
import java.util.Objects;
import java.util.stream.Stream;

/** What a job's checkpoint belongs to. {@code checkpoints-template/README.md} explains each key. */
public record CheckpointManifest(
    String job,
    String stream,
    String supersedes,
    Map<String, String> source,
    Map<String, String> target,
    Map<String, String> fixed,
    Map<String, String> forward) {
  public CheckpointManifest {
    Stream.of(job, stream, supersedes, source, target, fixed, forward)
        .forEach(Objects::requireNonNull);
  }

  /** The manifest of a checkpoint that has recorded nothing yet. */
  static CheckpointManifest blank(String job, String stream, String supersedes) {
    return new CheckpointManifest(job, stream, supersedes, Map.of(), Map.of(), Map.of(), Map.of());
  }
}
