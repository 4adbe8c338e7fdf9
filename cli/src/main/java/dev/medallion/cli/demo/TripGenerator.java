package dev.medallion.cli.demo;

import java.math.BigDecimal;
import java.time.LocalDateTime;
import java.time.format.DateTimeFormatter;
import java.util.Locale;
import java.util.Random;

/** Made-up taxi trips with the columns of the real ones, some of them bad, late or sent twice. */
final class TripGenerator {
  private static final DateTimeFormatter TIME = DateTimeFormatter.ofPattern("uuuu-MM-dd HH:mm:ss");
  private static final int ZONES = 10;

  private final Random random;
  private String previous = "";

  TripGenerator(long seed) {
    random = new Random(seed);
  }

  /** One record, of a trip that began about {@code now}. */
  String next(LocalDateTime now) {
    int fate = random.nextInt(1000);
    if (fate < 10 && !previous.isEmpty()) {
      return previous;
    }
    LocalDateTime pickup = fate >= 950 ? now.minusHours(1 + random.nextInt(48)) : now;
    int hundredthsOfAMile = 40 + random.nextInt(900);
    int tip = random.nextInt(3) * hundredthsOfAMile / 3;
    int cents = 350 + hundredthsOfAMile * 5 / 2 + tip;
    String total =
        fate == 10 || fate == 11
            ? "\"unpaid\""
            : BigDecimal.valueOf(fate >= 12 && fate < 18 ? -cents : cents, 2).toString();
    String trip =
        String.format(
            Locale.ROOT,
            "{\"VendorID\":%d,\"lpep_pickup_datetime\":\"%s\",\"lpep_dropoff_datetime\":\"%s\",\"PULocationID\":%d,\"DOLocationID\":%d,\"passenger_count\":%d,\"trip_distance\":%s,\"tip_amount\":%s,\"total_amount\":%s}",
            1 + random.nextInt(2),
            TIME.format(pickup),
            TIME.format(pickup.plusSeconds(120 + 2L * hundredthsOfAMile)),
            1 + random.nextInt(ZONES),
            1 + random.nextInt(ZONES),
            1 + random.nextInt(4),
            BigDecimal.valueOf(hundredthsOfAMile, 2),
            BigDecimal.valueOf(tip, 2),
            total);
    previous = fate == 18 ? trip.substring(0, trip.length() / 2) : trip;
    return previous;
  }
}
