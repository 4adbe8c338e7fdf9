package dev.medallion.connectors.database;

import java.io.Serializable;
import java.nio.ByteBuffer;
import java.sql.SQLException;
import java.util.Arrays;
import java.util.Base64;
import java.util.Optional;
import java.util.function.LongConsumer;
import java.util.function.LongPredicate;

/**
 * The fingerprints of some rows, in at most 224 kB of text: a sorted list while they are few, and a
 * {@link Sketch} beyond that.
 */
record Seen(long count, String base64) implements Serializable {
  static final int MOST_LISTED = 20_000;

  /** Gives the fingerprints of the rows as they are now, each once. */
  @FunctionalInterface
  interface Rows {
    void forEach(LongConsumer action) throws SQLException;
  }

  static Seen of(Rows rows) throws SQLException {
    Collection collection = new Collection();
    rows.forEach(collection);
    return new Seen(collection.count, Base64.getEncoder().encodeToString(collection.bytes()));
  }

  /** Tells which of the present rows are not among these, unless too many have come or gone. */
  Optional<LongPredicate> strangers(Rows present) throws SQLException {
    byte[] bytes = Base64.getDecoder().decode(base64);
    if (count > MOST_LISTED) {
      Sketch sketch = Sketch.of(bytes);
      present.forEach(sketch::toggle);
      return sketch.drain().map(difference -> difference::contains);
    }
    long[] listed = new long[(int) count];
    ByteBuffer.wrap(bytes).asLongBuffer().get(listed);
    return Optional.of(fingerprint -> Arrays.binarySearch(listed, fingerprint) < 0);
  }

  private static final class Collection implements LongConsumer {
    private final long[] listed = new long[MOST_LISTED];
    private final Sketch sketch = new Sketch();
    private long count;

    @Override
    public void accept(long fingerprint) {
      if (count < MOST_LISTED) {
        listed[(int) count] = fingerprint;
      }
      sketch.toggle(fingerprint);
      count++;
    }

    byte[] bytes() {
      if (count > MOST_LISTED) {
        return sketch.bytes();
      }
      ByteBuffer buffer = ByteBuffer.allocate((int) count * Long.BYTES);
      Arrays.stream(listed, 0, (int) count).sorted().forEach(buffer::putLong);
      return buffer.array();
    }
  }
}
