package dev.medallion.benchmark;

import dev.medallion.fixtures.TestMariaDb;
import dev.medallion.fixtures.TestPostgres;
import java.io.IOException;
import java.nio.file.Path;
import java.util.Random;
import picocli.CommandLine.Command;
import picocli.CommandLine.Parameters;

/** Injects faults into a running pipeline, then compares its tables with the generator's totals. */
@Command(
    name = "soak",
    description =
        "Kills a running pipeline again and again, and checks that nothing is lost or doubled.")
final class SoakCommand extends ProcessBenchmark {
  private static final String POSTGRES_SALES =
      "SELECT concat_ws(' ', extract(epoch FROM window_start)::bigint, country, events, items, (revenue * 100)::bigint) FROM sales";
  private static final String MYSQL_SALES =
      """
      SELECT concat_ws(' ', minute * 60, country, count(*), sum(quantity), round(sum(amount) * 100))
      FROM (SELECT *, timestampdiff(MINUTE, '1970-01-01', event_time) AS minute FROM events) AS e
      GROUP BY minute, country""";

  @Parameters(index = "0", arity = "0..1", paramLabel = "KILLS", description = "100 by default.")
  private int kills = 100;

  @Parameters(index = "1", arity = "0..1", paramLabel = "SEED", description = "As --seed.")
  void seed(long value) {
    seed = value;
  }

  SoakCommand() {
    super("2g");
  }

  @Override
  String measure() throws IOException, InterruptedException {
    Path folder = emptyFolder(BenchmarkedJob.MEDALLION);
    EventGenerator events = new EventGenerator(seed, 20, 3_600_000);
    try (EventTopic topic = new EventTopic(broker().bootstrapServers(), events);
        TestPostgres postgres = new TestPostgres();
        TestMariaDb mysql = new TestMariaDb();
        FixedRateProducer producer = new FixedRateProducer(topic, 200)) {
      SoakPipeline pipeline =
          new SoakPipeline(
              new JobLauncher(heap, "-XX:TieredStopAtLevel=1"), topic, folder, postgres, mysql);
      FaultInjector faults = new FaultInjector(pipeline, broker(), mysql, new Random(seed));
      pipeline.run("run", "--available-now");
      for (int kill = 1; kill <= kills; kill++) {
        faults.startAndKill(kill);
        if (kill == kills / 2) {
          org.apache.commons.io.FileUtils.deleteDirectory(pipeline.checkpoints().root().toFile());
          System.out.print(pipeline.run("recover"));
        }
      }
      producer.stop();
      pipeline.run("run", "--available-now");
      check(folder, topic);
      ResultChecker.compare("PostgreSQL", postgres.lines(POSTGRES_SALES), events.totals().gold());
      ResultChecker.compare("MySQL", mysql.lines(MYSQL_SALES), events.totals().gold());
      return "%s%d kills; %s%nOf %d events none was lost or doubled."
          .formatted(pipeline.run("audit"), kills, faults.summary(), events.totals().records());
    }
  }
}
