package dev.medallion.benchmark;

import static org.assertj.core.api.Assertions.assertThat;

import dev.medallion.sandbox.KafkaBroker;
import dev.medallion.testkit.TestMariaDb;
import dev.medallion.testkit.TestPostgres;
import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.Map;
import java.util.Random;
import java.util.TreeMap;
import java.util.concurrent.TimeUnit;

/**
 * Kills a running pipeline again and again while events flow, restarts Kafka and MySQL under it,
 * loses its checkpoints once, and then holds the databases against the generator's own totals.
 */
public final class Soak {

  private static final int RESTART_EVERY = 20;

  private final SoakedPipeline pipeline;
  private final KafkaBroker kafka;
  private final TestPostgres postgres;
  private final TestMariaDb mysql;
  private final Map<String, Integer> interrupted = new TreeMap<>();

  private Soak(
      SoakedPipeline pipeline, KafkaBroker kafka, TestPostgres postgres, TestMariaDb mysql) {
    this.pipeline = pipeline;
    this.kafka = kafka;
    this.postgres = postgres;
    this.mysql = mysql;
  }

  public static void main(String[] arguments) throws Exception {
    int kills = arguments.length > 0 ? Integer.parseInt(arguments[0]) : 100;
    long seed = arguments.length > 1 ? Long.parseLong(arguments[1]) : 1;
    Path folder = Files.createTempDirectory("medallion-soak");
    System.out.println("Working in " + folder + ", which is kept if the soak fails.");
    try (KafkaBroker kafka = KafkaBroker.start(0, Map.of("num.partitions", "2"));
        TestPostgres postgres = new TestPostgres();
        TestMariaDb mysql = new TestMariaDb()) {
      new Soak(new SoakedPipeline(folder), kafka, postgres, mysql).run(kills, seed);
    }
    org.apache.commons.io.FileUtils.deleteDirectory(folder.toFile());
  }

  private void run(int kills, long seed) throws IOException, InterruptedException {
    pipeline.define(kafka.bootstrapServers(), postgres, mysql);
    Random random = new Random(seed);
    SoakEvents events = new SoakEvents(kafka.bootstrapServers(), seed);
    try (events) {
      pipeline.run("run", "--available-now");
      int pass = timeOfAPass();
      System.out.println("From a start until every job has committed takes " + pass + " ms.");
      for (int kill = 1; kill <= kills; kill++) {
        live(kill, pass / 3 + random.nextInt(pass * 3 / 4), pass);
        if (kill == kills / 2) {
          pipeline.deleteCheckpoints();
          System.out.print(pipeline.run("recover"));
        }
      }
    }
    pipeline.run("run", "--available-now");
    System.out.println(
        kills
            + " kills; jobs with a batch unfinished at a kill: "
            + interrupted
            + "; batches: "
            + pipeline.batches());
    check(events);
  }

  /** Lives are drawn around this time, so that on any machine they end amid batches and commits. */
  private int timeOfAPass() throws IOException, InterruptedException {
    Map<String, Long> before = pipeline.batches();
    long began = System.nanoTime();
    Process process = pipeline.start("run");
    try {
      while (pipeline.batches().entrySet().stream()
          .anyMatch(job -> job.getValue().equals(before.get(job.getKey())))) {
        if (process.waitFor(200, TimeUnit.MILLISECONDS)) {
          throw new IllegalStateException("The pipeline ended: " + pipeline.errors());
        }
      }
      return (int) TimeUnit.NANOSECONDS.toMillis(System.nanoTime() - began);
    } finally {
      process.destroyForcibly().waitFor();
    }
  }

  /** A server restarts only once the jobs are running, so that they meet the outage. */
  private void live(int kill, int millis, int pass) throws IOException, InterruptedException {
    Process process = pipeline.start("run");
    try {
      boolean restarts = kill % (RESTART_EVERY / 2) == RESTART_EVERY / 4;
      boolean ended = process.waitFor(restarts ? pass * 2 / 3 : millis, TimeUnit.MILLISECONDS);
      if (restarts) {
        if (kill % RESTART_EVERY < RESTART_EVERY / 2) {
          kafka.restart();
        } else {
          mysql.restart();
        }
        ended = process.waitFor(millis / 3, TimeUnit.MILLISECONDS);
      }
      if (ended || pipeline.errors().contains("that do not depend on it go on")) {
        throw new IllegalStateException("A job failed in life " + kill + ": " + pipeline.errors());
      }
    } finally {
      process.destroyForcibly().waitFor();
    }
    pipeline.jobsInMidBatch().forEach(job -> interrupted.merge(job, 1, Integer::sum));
    System.out.println(
        "kill "
            + kill
            + ": batches "
            + pipeline.batches().values()
            + ", unfinished "
            + pipeline.jobsInMidBatch().size());
  }

  private void check(SoakEvents events) throws IOException, InterruptedException {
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
