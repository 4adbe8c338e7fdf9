package dev.medallion.benchmark;

import dev.medallion.fixtures.TestDatabase;
import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.List;

/** The soak's pipeline, run through {@code bin/medallion} as an operator would. */
record SoakedPipeline(Path folder) {
  private static final String FILE =
      """
      pipeline = soak
      storage = data
      trigger = continuous
      retry { initial-delay = 1s, max-attempts = 10 }
      connections {
        pg { type = postgres, jdbc-url = "%s", user = %s }
        my { type = mysql, jdbc-url = "%s", user = %s }
      }
      bronze.events.source { type = kafka, bootstrap-servers = "%s", topic = events }
      silver.events {
        from = bronze.events
        schema = "id BIGINT, at TIMESTAMP, shop INT, cents BIGINT"
        event-time = at
        rules.payable { type = range, columns = cents, min = 0 }
        dedupe { key = id, within = "1 hour" }
        publish.my { connection = my, table = events }
      }
      gold.totals {
        from = silver.events
        window { type = tumbling, duration = "1 minute" }
        group-by = shop
        aggregates = ["count(*) AS events", "sum(cents) AS cents"]
        publish.pg { connection = pg, table = totals }
      }
      """;

  void define(String kafka, TestDatabase postgres, TestDatabase mysql) throws IOException {
    Files.writeString(
        folder.resolve("soak.conf"),
        FILE.formatted(postgres.jdbcUrl(), postgres.user(), mysql.jdbcUrl(), mysql.user(), kafka));
  }

  Process start(String... arguments) throws IOException {
    List<String> command =
        new ArrayList<>(List.of(Launcher.medallion(), arguments[0], "soak.conf"));
    command.addAll(List.of(arguments).subList(1, arguments.length));
    ProcessBuilder builder =
        new ProcessBuilder(command)
            .directory(folder.toFile())
            .redirectOutput(folder.resolve("out").toFile())
            .redirectError(folder.resolve("err").toFile());
    builder.environment().put(ClassArchive.VARIABLE, ClassArchive.CACHE.toString());
    // A killed process leaves its temporary files behind, so they go where the soak will delete
    // them.
    builder
        .environment()
        .put("JAVA_OPTS", "-Xms1g -Xmx2g -XX:TieredStopAtLevel=1 -Djava.io.tmpdir=" + folder);
    builder.environment().put("MEDALLION_LOG", folder.resolve("medallion.log").toString());
    return builder.start();
  }

  /** Runs a command to its end, and returns its output. */
  String run(String... arguments) throws IOException, InterruptedException {
    if (start(arguments).waitFor() != 0) {
      throw new BenchmarkFailure(
          arguments[0] + " failed: " + Files.readString(folder.resolve("out")) + errors());
    }
    return Files.readString(folder.resolve("out"));
  }

  String errors() throws IOException {
    return Files.readString(folder.resolve("err"));
  }

  Checkpoints checkpoints() {
    return new Checkpoints(folder.resolve("data/checkpoints"));
  }
}
