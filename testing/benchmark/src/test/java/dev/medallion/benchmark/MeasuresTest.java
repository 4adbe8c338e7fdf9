package dev.medallion.benchmark;

import static org.assertj.core.api.Assertions.assertThat;

import java.util.List;
import java.util.stream.Stream;
import org.junit.jupiter.api.Test;

final class MeasuresTest {
  @Test
  void eventWaitsForTheFirstVersionThatCountsIt() {
    List<FixedRateProducer.Mark> produced =
        List.of(
            new FixedRateProducer.Mark(0, 100),
            new FixedRateProducer.Mark(1000, 200),
            new FixedRateProducer.Mark(2000, 300),
            new FixedRateProducer.Mark(3000, 400));
    List<FixedRateProducer.Mark> visible =
        List.of(
            new FixedRateProducer.Mark(1500, 100),
            new FixedRateProducer.Mark(4000, 290),
            new FixedRateProducer.Mark(9000, 400));

    LatencyHistogram delays = new LatencyHistogram(produced, visible, 1000, 3000);

    // Of the 200 events, 90 wait two seconds, 100 wait three and 10 wait seven.
    assertThat(Stream.of(0.4, 0.5, 0.95, 0.99).map(delays::seconds))
        .containsExactly(2.0, 3.0, 3.0, 7.0);
  }

  @Test
  void warmUpAndOneSpikeAreFlatButALeakOrAStallIsNot() {
    GrowthLimit gauge = new GrowthLimit("Heap", 5, 10);

    assertThat(gauge.isFlat(List.of(1.0, 50.0, 90.0, 100.0, 100.0, 100.0, 110.0, 500.0, 100.0)))
        .isTrue();
    assertThat(gauge.isFlat(List.of(80.0, 100.0, 120.0))).isFalse();
    assertThat(gauge.isFlat(List.of(100.0, 100.0, Double.NaN))).isFalse();
  }
}
