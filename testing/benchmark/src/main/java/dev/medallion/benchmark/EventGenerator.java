package dev.medallion.benchmark;

import java.time.Instant;
import java.util.Arrays;
import java.util.SplittableRandom;

/**
 * The benchmark's records, the same for the same seed. Of 10,000, a hundred repeat a recent event,
 * a hundred break a rule and one is cut short. By default each is up to ten seconds out of order.
 */
final class EventGenerator {
  /** Events in a second of event time in a backlog, so that three million span eight hours. */
  static final int BACKLOG_RATE = 100;

  static final long FIRST_MILLIS = Instant.parse("2025-01-01T00:00:00Z").toEpochMilli();

  private final SplittableRandom random;
  private final int rate;
  private final int disorderMillis;
  private final ExpectedTotals totals = new ExpectedTotals();
  private final byte[][] recent = new byte[1000][];

  /** Event time advances by one second for every {@code rate} records. */
  EventGenerator(long seed, int rate) {
    this(seed, rate, 10_000);
  }

  EventGenerator(long seed, int rate, int disorderMillis) {
    this.disorderMillis = disorderMillis;
    this.random = new SplittableRandom(seed);
    this.rate = rate;
  }

  /** What the records so far should come to. */
  ExpectedTotals totals() {
    return totals;
  }

  byte[] next() {
    byte[] record = draw(random.nextInt(10_000));
    totals.arrived(record);
    return record;
  }

  private byte[] draw(int roll) {
    if (roll < 100 && totals.kept() > 0) {
      return recent[random.nextInt((int) Math.min(totals.kept(), recent.length))];
    }
    ShopEvent event =
        ShopEvent.draw(
            random, FIRST_MILLIS + totals.records() * 1000 / rate - random.nextInt(disorderMillis));
    if (roll >= 100 && roll <= 200) {
      byte[] bad =
          roll == 200
              ? Arrays.copyOf(event.json(), 1 + random.nextInt(200))
              : (roll < 150 ? event.withoutUser() : event.withNegativeAmount()).json();
      totals.rejected(bad);
      return bad;
    }
    byte[] record = event.json();
    recent[(int) (totals.kept() % recent.length)] = record;
    totals.kept(event);
    return record;
  }
}
