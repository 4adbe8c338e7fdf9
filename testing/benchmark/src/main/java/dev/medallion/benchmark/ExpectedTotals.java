package dev.medallion.benchmark;

import static java.nio.charset.StandardCharsets.UTF_8;

import java.util.Arrays;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.Objects;
import java.util.stream.Collectors;
import java.util.zip.CRC32;

/** What each table must come to, as sums that the generator keeps without Spark. */
final class ExpectedTotals {
  private record Group(long second, String country) {}

  private final long[] bronze = new long[3];
  private final long[] rejects = new long[3];
  private final long[] silver = new long[11];
  private final Map<Group, long[]> gold = new HashMap<>();

  void arrived(byte[] record) {
    add(bronze, 1, record.length, crc(record));
  }

  void rejected(byte[] record) {
    add(rejects, 1, record.length, crc(record));
  }

  void kept(ShopEvent event) {
    add(
        silver,
        1,
        crc(event.id()),
        event.millis() % 1_000_000_000,
        Objects.requireNonNull(event.user()),
        crc(event.session()),
        crc(event.country()),
        crc(event.kind()),
        event.product(),
        event.quantity(),
        event.cents(),
        crc(event.page()));
    Group group = new Group(event.millis() / 60_000 * 60, event.country());
    add(gold.computeIfAbsent(group, absent -> new long[3]), 1, event.quantity(), event.cents());
  }

  long records() {
    return bronze[0];
  }

  long bytes() {
    return bronze[1];
  }

  long rejected() {
    return rejects[0];
  }

  long kept() {
    return silver[0];
  }

  /** The records, their bytes and the sum of their CRC-32s. */
  String bronze() {
    return line(bronze);
  }

  /** As {@link #bronze}, for the records that are broken or invalid. */
  String rejects() {
    return line(rejects);
  }

  /**
   * The rows, and a sum for each field: of CRC-32s for text, of the last nine digits for the time.
   */
  String silver() {
    return line(silver);
  }

  /** For each minute and country: its start in seconds, the country, events, items and cents. */
  List<String> gold() {
    return gold.entrySet().stream()
        .map(
            row ->
                row.getKey().second() + " " + row.getKey().country() + " " + line(row.getValue()))
        .toList();
  }

  /**
   * For each country: its events, and their items each times the events of the same minute and
   * country.
   */
  List<String> neighbours() {
    Map<String, long[]> countries = new HashMap<>();
    gold.forEach(
        (group, sums) ->
            add(
                countries.computeIfAbsent(group.country(), absent -> new long[2]),
                sums[0],
                sums[0] * sums[1]));
    return countries.entrySet().stream()
        .map(row -> row.getKey() + " " + line(row.getValue()))
        .toList();
  }

  private static void add(long[] sums, long... values) {
    for (int index = 0; index < sums.length; index++) {
      sums[index] += values[index];
    }
  }

  private static String line(long[] sums) {
    return Arrays.stream(sums).mapToObj(Long::toString).collect(Collectors.joining(" "));
  }

  private static long crc(String text) {
    return crc(text.getBytes(UTF_8));
  }

  private static long crc(byte[] bytes) {
    CRC32 crc = new CRC32();
    crc.update(bytes);
    return crc.getValue();
  }
}
