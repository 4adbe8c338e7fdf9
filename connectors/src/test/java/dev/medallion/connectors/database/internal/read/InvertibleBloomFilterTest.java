package dev.medallion.connectors.database.internal.read;

import static org.assertj.core.api.Assertions.assertThat;

import java.util.Arrays;
import java.util.Optional;
import java.util.Random;
import java.util.Set;
import java.util.stream.Collectors;
import org.junit.jupiter.api.Test;

final class InvertibleBloomFilterTest {
  @Test
  void differenceUpToTheCapacityIsRecoveredAndALargerOneIsNeverGuessed() {
    Random random = new Random(1);
    for (int size :
        new int[] {
          0,
          1,
          100,
          InvertibleBloomFilter.CAPACITY,
          InvertibleBloomFilter.CAPACITY,
          2 * InvertibleBloomFilter.CAPACITY
        }) {
      long[] shared = random.longs(30_000).toArray();
      Set<Long> difference = random.longs(size).boxed().collect(Collectors.toSet());
      InvertibleBloomFilter before = new InvertibleBloomFilter();
      Arrays.stream(shared).forEach(before::toggle);
      InvertibleBloomFilter after = InvertibleBloomFilter.of(before.bytes());
      Arrays.stream(shared).forEach(after::toggle);
      difference.forEach(after::toggle);
      assertThat(after.decode())
          .isEqualTo(
              size <= InvertibleBloomFilter.CAPACITY ? Optional.of(difference) : Optional.empty());
    }
  }
}
