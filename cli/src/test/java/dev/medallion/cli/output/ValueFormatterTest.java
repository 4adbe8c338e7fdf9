package dev.medallion.cli.output;

import static org.assertj.core.api.Assertions.assertThat;

import java.sql.Timestamp;
import java.time.Instant;
import org.junit.jupiter.api.Test;

class ValueFormatterTest {
  @Test
  void timestampNamesItsZoneInEitherOfSparksClasses() {
    Instant time = Instant.parse("2026-12-22T22:30:00.123456Z");

    assertThat(ValueFormatter.text(time)).isEqualTo("2026-12-22T22:30:00.123456Z");
    assertThat(ValueFormatter.text(Timestamp.from(time))).isEqualTo("2026-12-22T22:30:00.123456Z");
  }
}
