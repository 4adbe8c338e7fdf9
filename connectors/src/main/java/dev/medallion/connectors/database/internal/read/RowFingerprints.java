package dev.medallion.connectors.database.internal.read;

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
 * {@link InvertibleBloomFilter} beyond that.
 */
record RowFingerprints(long count, String base64) implements Serializable {
  static final int MAX_LISTED = 20_000;

  /** Gives the fingerprints of the rows as they are now, each once. */
  @FunctionalInterface
  interface Rows {
    void forEach(LongConsumer action) throws SQLException;
  }

  static RowFingerprints of(Rows rows) throws SQLException {
    Accumulator accumulator = new Accumulator();
    rows.forEach(accumulator);
    return new RowFingerprints(
        accumulator.count, Base64.getEncoder().encodeToString(accumulator.bytes()));
  }

  /** Tells which of the present rows are not among these, unless too many have come or gone. */
  Optional<LongPredicate> unseenRows(Rows present) throws SQLException {
    byte[] bytes = Base64.getDecoder().decode(base64);
    if (count > MAX_LISTED) {
      InvertibleBloomFilter filter = InvertibleBloomFilter.of(bytes);
      present.forEach(filter::toggle);
      return filter.decode().map(difference -> difference::contains);
    }
    long[] listed = new long[(int) count];
    ByteBuffer.wrap(bytes).asLongBuffer().get(listed);
    return Optional.of(fingerprint -> Arrays.binarySearch(listed, fingerprint) < 0);
  }

  private static final class Accumulator implements LongConsumer {
    private final long[] listed = new long[MAX_LISTED];
    private final InvertibleBloomFilter filter = new InvertibleBloomFilter();
    private long count;

    @Override
    public void accept(long fingerprint) {
      if (count < MAX_LISTED) {
        listed[(int) count] = fingerprint;
      }
      filter.toggle(fingerprint);
      count++;
    }

    byte[] bytes() {
      if (count > MAX_LISTED) {
        return filter.bytes();
      }
      ByteBuffer buffer = ByteBuffer.allocate((int) count * Long.BYTES);
      Arrays.stream(listed, 0, (int) count).sorted().forEach(buffer::putLong);
      return buffer.array();
    }
  }
}
