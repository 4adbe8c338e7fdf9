package dev.medallion.framework.internal.source;

import com.fasterxml.jackson.databind.JsonNode;
import java.time.Duration;
import java.time.Instant;
import java.util.List;
import java.util.Optional;

/**
 * What a source holds beyond a job's position.
 *
 * @param since when the oldest of those records arrived; absent where there is none
 * @param headroom how long until the source may delete one of them, if it deletes by age
 * @param threat a sentence, if the source is about to
 * @param lost what it has deleted already
 */
public record Backlog(
    long records,
    Optional<Instant> since,
    Optional<Duration> headroom,
    Optional<String> threat,
    List<ExpiresRecords.Gap> lost) {
  /** The backlog of a source that deletes nothing. */
  public Backlog(long records, Optional<Instant> since) {
    this(records, since, Optional.empty(), Optional.empty(), List.of());
  }

  /** Measures one source again and again, from one thread at a time. It writes nothing. */
  public interface Reader extends AutoCloseable {
    /**
     * The backlog, where it can be told.
     *
     * @param offset the source's own offset as JSON; absent before the first batch
     */
    Optional<Backlog> after(Optional<JsonNode> offset);

    @Override
    default void close() {}
  }
}
