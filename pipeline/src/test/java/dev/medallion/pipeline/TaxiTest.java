package dev.medallion.pipeline;

import static java.nio.charset.StandardCharsets.UTF_8;
import static org.assertj.core.api.Assertions.assertThat;

import com.fasterxml.jackson.databind.JsonNode;
import dev.medallion.fixtures.SharedData;
import dev.medallion.fixtures.TestKafka;
import dev.medallion.fixtures.TestMariaDb;
import dev.medallion.fixtures.TestPostgres;
import dev.medallion.internal.Json;
import dev.medallion.testkit.SharedResources;
import dev.medallion.testkit.Tables;
import dev.medallion.testkit.TestSpark;
import java.nio.file.Path;
import java.time.OffsetDateTime;
import java.util.ArrayList;
import java.util.Collections;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.Random;
import org.apache.kafka.clients.consumer.ConsumerRecord;
import org.junit.jupiter.api.BeforeAll;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.extension.ExtendWith;
import org.junit.jupiter.api.io.TempDir;

/** The real trips of April 2020, of which 42% arrive over a day late, in several batches. */
@ExtendWith(SharedResources.class)
class TaxiTest {
  private static final String TABLES =
      """
      include "%s"
      storage = data
      silver.trips.steps = [
        { type = join, join-type = left, left-on = [PULocationID], right-on = [LocationID]
          right-source { type = file, path = "%s" } }
      ]
      gold.sliding = ${gold.revenue} { window { type = sliding, duration = "3 hours", slide = "1 hour" }, publish = null }
      gold.sessions { from = silver.trips, window { type = session, gap = "20 minutes" }, group-by = borough, aggregates = ${gold.revenue.aggregates} }
      connections.events.bootstrap-servers = "%s"
      bronze.trips.source.topic = "%s"
      """;

  private static List<String> trips;
  private static TestPipeline inOrder;
  private static String table;
  private static String published;

  @BeforeAll
  static void runInFileOrder(
      TestSpark spark,
      TestKafka kafka,
      TestPostgres postgres,
      TestMariaDb mariaDb,
      @TempDir Path folder) {
    trips =
        spark
            .session()
            .read()
            .option("header", true)
            .csv(SharedData.reference("nyc-taxi/green_tripdata_2020-04.csv.gz").toString())
            .toJSON()
            .collectAsList();
    table = postgres.newName();
    published = kafka.newTopic(2);
    String publish =
        "gold.revenue.publish { pg = %s, my = %s, events = %s }"
            .formatted(
                TestPipeline.database("postgres", postgres, table),
                TestPipeline.database("mysql", mariaDb, table),
                TestPipeline.kafka(kafka, published));
    inOrder = runInParts(spark, kafka, folder, trips, 3, publish);
  }

  @Test
  void figuresAreThoseComputedElsewhere() {
    assertThat(
            inOrder.lines(
                "SELECT (SELECT count(*) FROM bronze.trips), (SELECT count(*) FROM silver.trips), (SELECT count(*) FROM quarantine.trips WHERE _disposition = 'rejected'), count(*), sum(revenue) FROM gold.revenue"))
        .containsExactly("35612|35490|122|2826|701783.76");
    assertThat(
            inOrder.lines("SELECT borough, sum(trips), sum(revenue) FROM gold.revenue GROUP BY 1"))
        .containsExactly(
            "Bronx|5277|133329.10",
            "Brooklyn|8058|185875.52",
            "EWR|2|188.15",
            "Manhattan|16638|239176.56",
            "Queens|5385|137931.93",
            "Staten Island|31|2388.52",
            "Unknown|99|2893.98");
  }

  @Test
  void databasesAndKafkaAgreeWithGoldAfterLateTripsHaveCorrectedIt(
      TestKafka kafka, TestPostgres postgres, TestMariaDb mariaDb) {
    List<String> gold =
        inOrder.lines(
            "SELECT unix_seconds(window_start), borough, trips, revenue FROM gold.revenue");
    Map<String, String> latest = new HashMap<>();
    List<ConsumerRecord<byte[], byte[]>> sent = kafka.read(published);
    for (ConsumerRecord<byte[], byte[]> record : sent) {
      JsonNode row = Json.tree(new String(record.value(), UTF_8));
      latest.put(
          new String(record.key(), UTF_8),
          OffsetDateTime.parse(row.get("window_start").asText()).toEpochSecond()
              + "|"
              + row.get("borough").asText()
              + "|"
              + row.get("trips")
              + "|"
              + row.get("revenue").decimalValue().setScale(2));
    }

    assertThat(
            postgres.lines(
                "SELECT extract(epoch FROM window_start)::bigint, borough, trips, revenue FROM "
                    + table))
        .isEqualTo(gold);
    assertThat(
            mariaDb.lines(
                "SELECT timestampdiff(SECOND, '1970-01-01', window_start), borough, trips, revenue FROM "
                    + table))
        .isEqualTo(gold);
    assertThat(latest.values().stream().sorted().toList()).isEqualTo(gold);
    assertThat(sent).as("some windows were corrected").hasSizeGreaterThan(gold.size());
  }

  @Test
  void shuffledTripsGiveTheSameHourlySlidingAndSessionTables(
      TestSpark spark, TestKafka kafka, @TempDir Path folder) {
    List<String> shuffled = new ArrayList<>(trips);
    Collections.shuffle(shuffled, new Random(7));

    TestPipeline other = runInParts(spark, kafka, folder, shuffled, 2, "");

    for (String gold : List.of("revenue", "sliding", "sessions")) {
      String query =
          "SELECT window_start, window_end, borough, trips, revenue, miles FROM gold." + gold;
      Tables.assertSameRows(other.query(query), inOrder.query(query));
    }
  }

  private static TestPipeline runInParts(
      TestSpark spark, TestKafka kafka, Path folder, List<String> records, int parts, String more) {
    String topic = kafka.newTopic(2);
    String tables =
        TABLES.formatted(
            SharedData.project("conf/taxi.conf"),
            SharedData.reference("nyc-taxi/taxi_zone_lookup.csv"),
            kafka.bootstrapServers(),
            topic);
    TestPipeline rig = TestPipeline.of(spark, folder, tables + more);
    for (int part = 0; part < parts; part++) {
      kafka.send(
          topic,
          records
              .subList(records.size() * part / parts, records.size() * (part + 1) / parts)
              .toArray(String[]::new));
      rig.run();
    }
    return rig;
  }
}
