package dev.medallion.benchmark;

import static org.apache.spark.sql.avro.functions.from_avro;
import static org.apache.spark.sql.avro.functions.to_avro;
import static org.apache.spark.sql.functions.col;
import static org.apache.spark.sql.functions.struct;

import dev.medallion.formats.internal.PayloadDecoder;
import dev.medallion.framework.RunContext;
import dev.medallion.framework.config.Settings;
import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.LinkedHashMap;
import java.util.Locale;
import java.util.Map;
import org.apache.spark.sql.Dataset;
import org.apache.spark.sql.Row;
import picocli.CommandLine.Command;
import picocli.CommandLine.Option;

@Command(name = "avro", description = "Decodes Avro records in memory, warm, beside from_avro.")
final class AvroBenchmark extends InProcessBenchmark {
  private static final String STOCK = "`from_avro`";

  @Option(names = "--events", description = "Records to decode (${DEFAULT-VALUE}).")
  private int events = 3_000_000;

  @Option(names = "--rounds", description = "Timed runs of each decoder (${DEFAULT-VALUE}).")
  private int rounds = 5;

  @Override
  String measure(RunContext context, Path folder) throws IOException {
    Path file = JobLauncher.ROOT.resolve("testing/benchmark/event.avsc");
    String schema = Files.readString(file);
    EventRows input = EventRows.of(context.spark(), events);
    Dataset<Row> records =
        input.rows().select(to_avro(struct("*"), schema).as("_raw_value")).localCheckpoint();
    Settings settings = Settings.of(Map.of("format", "avro", "avro-schema", file.toString()));
    Map<String, Dataset<Row>> decoders = new LinkedHashMap<>();
    decoders.put("Medallion", PayloadDecoder.of(settings, context).decode(records));
    decoders.put(STOCK, records.select(from_avro(col("_raw_value"), schema).as("e")).select("e.*"));
    decodeAll(decoders, 2);
    Timings timings = decodeAll(decoders, rounds);
    decoders.forEach((name, rows) -> ResultChecker.checkEvents(name, rows, input.totals()));
    return timings.report(String.format(Locale.ROOT, "Decoding %,d Avro records", events), STOCK);
  }

  private Timings decodeAll(Map<String, Dataset<Row>> decoders, int times) {
    Timings timings = new Timings(events);
    for (int round = 1; round <= times; round++) {
      for (var each : Measurements.alternating(decoders.entrySet(), round)) {
        timings.time(each.getKey(), each.getValue().write().format("noop").mode("append")::save);
      }
    }
    return timings;
  }
}
