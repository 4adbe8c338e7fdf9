package dev.medallion.benchmark;

import static org.assertj.core.api.Assertions.assertThat;

import dev.medallion.fixtures.TestMariaDb;
import dev.medallion.fixtures.TestPostgres;
import dev.medallion.sandbox.KafkaBroker;
import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.Map;
import java.util.Random;
import java.util.concurrent.Callable;
import org.apache.commons.io.FileUtils;
import picocli.CommandLine;

/**
 * Kills a running pipeline again and again while events flow, restarts Kafka and MySQL under it,
 * loses its checkpoints once, and then holds the databases against the generator's own totals.
 */
@CommandLine.Command(
    name = "soak",
    description =
        "Kills a running pipeline again and again, and checks that nothing is lost or doubled.")
final class Soak implements Callable<Integer> {
  @CommandLine.Parameters(
      index = "0",
      arity = "0..1",
      paramLabel = "KILLS",
      converter = Benchmark.Count.class,
      description = "How often (${DEFAULT-VALUE}).")
  private int kills = 100;

  @CommandLine.Parameters(
      index = "1",
      arity = "0..1",
      paramLabel = "SEED",
      description = "Seeds the events and the moments (${DEFAULT-VALUE}).")
  private long seed = 1;

  @Override
  public Integer call() throws IOException, InterruptedException {
    Path folder = Files.createTempDirectory("medallion-soak");
    System.out.println("Working in " + folder + ", which is kept if the soak fails.");
    try (KafkaBroker kafka = KafkaBroker.start(0, Map.of("num.partitions", "2"));
        TestPostgres postgres = new TestPostgres();
        TestMariaDb mysql = new TestMariaDb()) {
      SoakedPipeline pipeline = new SoakedPipeline(folder);
      pipeline.define(kafka.bootstrapServers(), postgres, mysql);
      SoakLives lives = new SoakLives(pipeline, kafka, mysql, new Random(seed));
      SoakEvents events = new SoakEvents(kafka.bootstrapServers(), seed);
      try (events) {
        pipeline.run("run", "--available-now");
        // With the archive, more of each life is work.
        ClassArchive.await();
        for (int kill = 1; kill <= kills; kill++) {
          lives.live(kill);
          if (kill == kills / 2) {
            FileUtils.deleteDirectory(pipeline.checkpoints().root().toFile());
            System.out.print(pipeline.run("recover"));
          }
        }
      }
      pipeline.run("run", "--available-now");
      System.out.println(kills + " kills; " + lives.summary());
      check(pipeline, events, postgres, mysql);
      System.out.print(pipeline.run("audit"));
    }
    FileUtils.deleteDirectory(folder.toFile());
    return 0;
  }

  private static void check(
      SoakedPipeline pipeline, SoakEvents events, TestPostgres postgres, TestMariaDb mysql)
      throws IOException, InterruptedException {
    String balance =
        """
        SELECT (SELECT count(*) FROM bronze.events), count(*), count(DISTINCT _kafka_partition, _kafka_offset), sum(kept)
        FROM (SELECT _kafka_partition, _kafka_offset, 1 AS kept FROM silver.events
              UNION ALL SELECT _kafka_partition, _kafka_offset, 0 FROM quarantine.events)""";
    assertThat(pipeline.run("query", balance, "--format", "csv").lines())
        .endsWith("%1$d,%1$d,%1$d,%2$d".formatted(events.sent(), events.valid()));
    assertThat(
            postgres.lines(
                "SELECT extract(epoch FROM window_start)::bigint, shop, events, cents FROM totals"))
        .isEqualTo(events.totals());
    assertThat(
            mysql.lines(
                "SELECT timestampdiff(MINUTE, '1970-01-01', at) * 60, shop, count(*), sum(cents) FROM events GROUP BY 1, 2"))
        .isEqualTo(events.totals());
    System.out.println(
        events.sent()
            + " events, of which "
            + events.valid()
            + " valid, in "
            + events.totals().size()
            + " groups: none lost, none doubled.");
  }
}
