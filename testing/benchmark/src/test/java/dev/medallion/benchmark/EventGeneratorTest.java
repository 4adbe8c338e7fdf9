package dev.medallion.benchmark;

import static java.nio.charset.StandardCharsets.UTF_8;
import static org.assertj.core.api.Assertions.assertThat;

import com.fasterxml.jackson.core.JsonProcessingException;
import com.fasterxml.jackson.databind.JsonNode;
import com.fasterxml.jackson.databind.ObjectMapper;
import java.time.Instant;
import java.time.temporal.ChronoUnit;
import java.util.HashMap;
import java.util.HashSet;
import java.util.List;
import java.util.Map;
import java.util.Set;
import org.junit.jupiter.api.Test;

final class EventGeneratorTest {
  private static final int RECORDS = 50_000;

  @Test
  void totalsAreWhatAReaderOfTheRecordsFinds() {
    EventGenerator events = new EventGenerator(7, 100);
    ObjectMapper json = new ObjectMapper();
    Set<String> ids = new HashSet<>();
    Map<String, long[]> gold = new HashMap<>();
    int broken = 0;
    int invalid = 0;
    int doubled = 0;
    long bytes = 0;
    for (int index = 0; index < RECORDS; index++) {
      String record = new String(events.next(), UTF_8);
      bytes += record.length();
      try {
        JsonNode event = json.readTree(record);
        assertThat(event.size()).isEqualTo(10);
        if (event.get("user_id").isNull() || event.get("amount").asDouble() < 0) {
          invalid++;
        } else if (!ids.add(event.get("event_id").asText())) {
          doubled++;
        } else {
          long minute =
              Instant.parse(event.get("event_time").asText())
                  .truncatedTo(ChronoUnit.MINUTES)
                  .getEpochSecond();
          long[] sums =
              gold.computeIfAbsent(
                  minute + " " + event.get("country").asText(), group -> new long[3]);
          sums[0]++;
          sums[1] += event.get("quantity").asLong();
          sums[2] += Math.round(event.get("amount").asDouble() * 100);
        }
      } catch (JsonProcessingException e) {
        broken++;
      }
    }

    ExpectedTotals totals = events.totals();
    assertThat(totals.gold())
        .containsExactlyInAnyOrderElementsOf(
            gold.entrySet().stream()
                .map(
                    row ->
                        "%s %d %d %d"
                            .formatted(
                                row.getKey(),
                                row.getValue()[0],
                                row.getValue()[1],
                                row.getValue()[2]))
                .toList());
    assertThat(List.of(totals.records(), totals.bytes(), totals.kept(), totals.rejected()))
        .containsExactly((long) RECORDS, bytes, (long) ids.size(), (long) broken + invalid);
    assertThat(List.of(invalid, doubled))
        .allSatisfy(count -> assertThat(count).isBetween(400, 600));
    assertThat(broken).isBetween(1, 15);
    assertThat(bytes / RECORDS).isBetween(265L, 275L);
  }

  @Test
  void seedDecidesTheRecords() {
    assertThat(new EventGenerator(1, 100).next())
        .isEqualTo(new EventGenerator(1, 100).next())
        .isNotEqualTo(new EventGenerator(2, 100).next());
  }
}
