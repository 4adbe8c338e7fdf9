package dev.medallion.benchmark;

import java.nio.file.Path;
import java.util.List;
import org.jspecify.annotations.Nullable;
import picocli.CommandLine.Option;

/** The options of every measurement that starts whole processes. */
final class Trial {
  @Option(names = "--seed", description = "The generator's seed (${DEFAULT-VALUE}).")
  private long seed = 1;

  @Option(
      names = "--jfr",
      paramLabel = "FILE",
      description = "Records Medallion's last measured run with Flight Recorder.")
  private @Nullable Path recording;

  long seed() {
    return seed;
  }

  Launcher launcher(String heap) {
    return new Launcher(
        heap,
        recording == null
            ? List.of()
            : List.of(
                "-XX:StartFlightRecording=settings=profile,filename=" + recording.toAbsolutePath(),
                "-XX:FlightRecorderOptions=stackdepth=512",
                "-XX:+UnlockDiagnosticVMOptions",
                "-XX:+DebugNonSafepoints"));
  }
}
