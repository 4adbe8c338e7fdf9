package dev.medallion.dist;

import dev.medallion.fixtures.SharedData;
import java.io.IOException;
import java.math.BigDecimal;
import java.nio.file.Files;
import java.nio.file.Path;
import java.time.LocalDateTime;
import java.util.ArrayList;
import java.util.HashSet;
import java.util.List;
import java.util.Random;
import java.util.Set;

/** Trips for the taxi pipeline, with the figures that it must come to. */
record TaxiTrips(Path trips, Path zones, long read, long kept, long goldRows, BigDecimal revenue) {
  private static final int GENERATED = 30_000;
  private static final List<String> BOROUGHS = List.of("Bronx", "Brooklyn", "Queens");

  /** The TLC's green taxi trips of April 2020 where they lie beside the project; else made up. */
  static TaxiTrips find(Path folder) throws IOException {
    Path real = SharedData.project("../shared/data/nyc-taxi");
    if (!Files.isDirectory(real)) {
      return generate(folder);
    }
    return new TaxiTrips(
        real.resolve("green_tripdata_2020-04.csv.gz"),
        real.resolve("taxi_zone_lookup.csv"),
        35_612,
        35_490,
        2_826,
        new BigDecimal("701783.76"));
  }

  private static TaxiTrips generate(Path folder) throws IOException {
    List<String> lines =
        new ArrayList<>(List.of("VendorID,lpep_pickup_datetime,PULocationID,total_amount"));
    Set<String> groups = new HashSet<>();
    Random random = new Random(1);
    long kept = 0;
    BigDecimal revenue = BigDecimal.ZERO;
    for (int index = 0; index < GENERATED; index++) {
      LocalDateTime pickup = LocalDateTime.of(2020, 4, 1, 0, 0, 1).plusMinutes(index);
      int zone = random.nextInt(BOROUGHS.size());
      BigDecimal total = BigDecimal.valueOf(random.nextInt(5_000) - 50, 2);
      lines.add("1," + pickup + "," + zone + "," + total);
      if (total.signum() >= 0) {
        kept++;
        revenue = revenue.add(total);
        groups.add(pickup.withMinute(0) + " " + zone);
      }
    }
    lines.addAll(List.copyOf(lines.subList(1, 101)));
    List<String> zones = new ArrayList<>(List.of("LocationID,Borough,Zone"));
    BOROUGHS.forEach(name -> zones.add(BOROUGHS.indexOf(name) + "," + name + ",Centre"));
    return new TaxiTrips(
        Files.write(folder.resolve("generated-trips.csv"), lines),
        Files.write(folder.resolve("generated-zones.csv"), zones),
        lines.size() - 1,
        kept,
        groups.size(),
        revenue);
  }
}
