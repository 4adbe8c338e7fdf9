package dev.medallion.connectors.database.internal.read;

import java.nio.ByteBuffer;
import java.util.Arrays;
import java.util.HashSet;
import java.util.Optional;
import java.util.Set;

/**
 * A set of any size in a fixed space, from which its difference to a similar set can be recovered:
 * an invertible Bloom filter. Each member is XORed into four cells, so the members of both sets
 * cancel out, and a cell that is left with one member shows it.
 */
final class InvertibleBloomFilter {
  /** The largest difference that is recovered, all but certainly. */
  static final int CAPACITY = 10_000;

  private static final int HASHES = 4;

  /** Recovery needs 1.3 cells for each member. */
  private static final int CELLS_PER_HASH = 3_500;

  private static final int CELLS = HASHES * CELLS_PER_HASH;

  private final long[] members = new long[CELLS];
  private final int[] checks = new int[CELLS];

  static InvertibleBloomFilter of(byte[] bytes) {
    InvertibleBloomFilter filter = new InvertibleBloomFilter();
    ByteBuffer buffer = ByteBuffer.wrap(bytes);
    for (int cell = 0; cell < CELLS; cell++) {
      filter.members[cell] = buffer.getLong();
      filter.checks[cell] = buffer.getInt();
    }
    return filter;
  }

  byte[] bytes() {
    ByteBuffer buffer = ByteBuffer.allocate(CELLS * (Long.BYTES + Integer.BYTES));
    for (int cell = 0; cell < CELLS; cell++) {
      buffer.putLong(members[cell]).putInt(checks[cell]);
    }
    return buffer.array();
  }

  /** Adds a member, or removes it if it is there. */
  void toggle(long member) {
    int check = check(member);
    for (int hash = 0; hash < HASHES; hash++) {
      int cell = cell(member, hash);
      members[cell] ^= member;
      checks[cell] ^= check;
    }
  }

  /** Takes out the members, unless there are too many to tell apart. */
  Optional<Set<Long>> decode() {
    Set<Long> found = new HashSet<>();
    int before;
    do {
      before = found.size();
      for (int cell = 0; cell < CELLS; cell++) {
        long member = members[cell];
        if (checks[cell] == check(member)
            && cell == cell(member, cell / CELLS_PER_HASH)
            && found.add(member)) {
          toggle(member);
        }
      }
    } while (found.size() > before);
    boolean empty =
        Arrays.equals(members, new long[CELLS]) && Arrays.equals(checks, new int[CELLS]);
    return empty ? Optional.of(found) : Optional.empty();
  }

  private static int cell(long member, int hash) {
    return hash * CELLS_PER_HASH + Math.floorMod(mix(member, hash), CELLS_PER_HASH);
  }

  private static int check(long member) {
    return (int) mix(member, HASHES);
  }

  /** SplitMix64. Checkpoints hold its results, so it is written here, where it cannot change. */
  private static long mix(long member, int round) {
    long bits = member + (round + 1) * 0x9E3779B97F4A7C15L;
    bits = (bits ^ (bits >>> 30)) * 0xBF58476D1CE4E5B9L;
    bits = (bits ^ (bits >>> 27)) * 0x94D049BB133111EBL;
    return bits ^ (bits >>> 31);
  }
}
