package dev.medallion.benchmark;

import static org.apache.spark.sql.avro.functions.from_avro;
import static org.apache.spark.sql.avro.functions.to_avro;
import static org.apache.spark.sql.functions.col;
import static org.apache.spark.sql.functions.struct;

import dev.medallion.formats.internal.PayloadDecoder;
import dev.medallion.framework.ExecutionContext;
import dev.medallion.framework.PipelineConfig;
import dev.medallion.framework.RunContext;
import dev.medallion.framework.config.Settings;
import dev.medallion.framework.internal.spark.SparkSessions;
import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.List;
import java.util.Locale;
import java.util.Map;
import java.util.concurrent.Callable;
import org.apache.spark.sql.Dataset;
import org.apache.spark.sql.Row;
import org.apache.spark.sql.SparkSession;
import picocli.CommandLine;
import picocli.CommandLine.Option;

@CommandLine.Command(
    name = "avro",
    description = "Decodes Avro records that are in memory, warm, beside from_avro.")
final class AvroDecoding implements Callable<Integer> {
  private static final String STOCK = "`from_avro`";
  private static final int WARM_UP_ROUNDS = 2;

  @Option(
      names = "--events",
      converter = Benchmark.Count.class,
      description = "Records to decode (${DEFAULT-VALUE}).")
  private int events = 3_000_000;

  @Option(
      names = "--rounds",
      converter = Benchmark.Count.class,
      description = "Timed runs of each decoder (${DEFAULT-VALUE}).")
  private int rounds = 5;

  @Override
  public Integer call() throws IOException {
    Path file = Launcher.ROOT.resolve("testing/benchmark/event.avsc");
    String schema = Files.readString(file);
    try (SparkSession spark = SparkSessions.create(Map.of())) {
      RunContext context =
          RunContext.start(
              ExecutionContext.of(
                  spark, PipelineConfig.of(Settings.of(Map.of("pipeline", "benchmark")))));
      EventRows input = EventRows.of(context.spark(), events);
      Dataset<Row> records =
          input.rows().select(to_avro(struct("*"), schema).as("_raw_value")).localCheckpoint();
      Settings settings = Settings.of(Map.of("format", "avro", "avro-schema", file.toString()));
      List<Map.Entry<String, Dataset<Row>>> decoders =
          List.of(
              Map.entry("Medallion", PayloadDecoder.of(settings, context).decode(records)),
              Map.entry(
                  STOCK,
                  records
                      .select(from_avro(col("_raw_value"), schema).as("event"))
                      .select("event.*")));
      race(decoders, WARM_UP_ROUNDS);
      Stopwatch times = race(decoders, rounds);
      decoders.forEach(
          decoder -> Checker.checkEvents(decoder.getKey(), decoder.getValue(), input.totals()));
      System.out.println(
          times.report(
              String.format(Locale.ROOT, "Decoding %,d Avro records of ten fields, warm", events),
              STOCK));
    }
    return 0;
  }

  private Stopwatch race(List<Map.Entry<String, Dataset<Row>>> decoders, int times) {
    Stopwatch stopwatch = new Stopwatch(events);
    for (int round = 1; round <= times; round++) {
      for (Map.Entry<String, Dataset<Row>> decoder : Contender.inTurn(decoders, round)) {
        stopwatch.time(
            decoder.getKey(),
            () -> decoder.getValue().write().format("noop").mode("append").save());
      }
    }
    return stopwatch;
  }
}
