package dev.medallion.connectors.database;

import static org.assertj.core.api.Assertions.assertThat;

import java.util.Arrays;
import java.util.Optional;
import java.util.Random;
import java.util.Set;
import java.util.stream.Collectors;
import org.junit.jupiter.api.Test;

final class SketchTest {
  @Test
  void differenceUpToTheCapacityIsRecoveredAndALargerOneIsNeverGuessed() {
    Random random = new Random(1);
    for (int size : new int[] {0, 1, 100, Sketch.CAPACITY, Sketch.CAPACITY, 2 * Sketch.CAPACITY}) {
      long[] shared = random.longs(30_000).toArray();
      Set<Long> difference = random.longs(size).boxed().collect(Collectors.toSet());
      Sketch before = new Sketch();
      Arrays.stream(shared).forEach(before::toggle);
      Sketch after = Sketch.of(before.bytes());
      Arrays.stream(shared).forEach(after::toggle);
      difference.forEach(after::toggle);
      assertThat(after.drain())
          .isEqualTo(size <= Sketch.CAPACITY ? Optional.of(difference) : Optional.empty());
    }
  }
}
