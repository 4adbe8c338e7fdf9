package dev.medallion.benchmark;

import java.io.IOException;
import java.nio.file.Path;
import java.time.Instant;
import java.util.ArrayList;
import java.util.List;
import java.util.function.BooleanSupplier;

/** A contender that runs as a stream, while events arrive at a steady rate. */
final class LiveStream implements AutoCloseable {
  private static final int PATIENCE_MINUTES = 5;

  private final Checker checker;
  private final Topic topic;
  private final Path storage;
  private final TableLog gold;
  private final Run run;
  private final Feed feed;

  LiveStream(
      Arena arena, Launcher launcher, Contender contender, String trigger, long seed, int rate)
      throws IOException {
    Path folder = arena.folderFor(contender);
    this.checker = arena.checker();
    this.topic = arena.topic(new Events(seed, rate));
    this.storage = folder.resolve("data");
    this.gold = new TableLog(storage.resolve(Checker.GOLD));
    this.run = launcher.start(contender, topic, folder, trigger);
    this.feed = new Feed(topic, rate);
  }

  Run run() {
    return run;
  }

  Path storage() {
    return storage;
  }

  void awaitGoldCommits(int more) throws IOException, InterruptedException {
    long versions = gold.versions() + more;
    await(() -> gold.versions() >= versions, "Gold did not commit");
  }

  /**
   * Stops the feed, lets the stream catch up, stops it and checks its tables. Returns the feed's
   * marks.
   */
  List<Feed.Mark> finish() throws IOException, InterruptedException {
    List<Feed.Mark> produced = feed.stop();
    await(
        () ->
            checker.eventsInGold(storage, gold.versions() - 1) >= topic.totals().kept()
                && checker.rejects(storage) >= topic.totals().rejected(),
        "Wrong result: the tables did not get all the events");
    run.close();
    checker.check(storage, topic.totals());
    return produced;
  }

  /**
   * For each version of gold from this time on: when it was committed, and the events that it
   * counts.
   */
  List<Feed.Mark> visibleSince(long millis) throws IOException {
    List<Feed.Mark> visible = new ArrayList<>();
    for (long version = 0; version < gold.versions(); version++) {
      if (gold.millis(version) >= millis) {
        visible.add(new Feed.Mark(gold.millis(version), checker.eventsInGold(storage, version)));
      }
    }
    return visible;
  }

  @Override
  public void close() throws InterruptedException {
    feed.close();
    run.close();
    topic.close();
  }

  private void await(BooleanSupplier condition, String otherwise)
      throws IOException, InterruptedException {
    Instant deadline = Instant.now().plusSeconds(PATIENCE_MINUTES * 60);
    while (!condition.getAsBoolean()) {
      if (Instant.now().isAfter(deadline)) {
        throw new BenchmarkFailure(
            otherwise + " within " + PATIENCE_MINUTES + " minutes, in " + storage + ".");
      }
      run.runFor(500);
    }
  }
}
