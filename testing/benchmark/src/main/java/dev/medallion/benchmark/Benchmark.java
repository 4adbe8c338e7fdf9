package dev.medallion.benchmark;

import picocli.CommandLine;

/**
 * The command behind {@code bin/benchmark}. Progress goes to standard error, and tables to standard
 * output.
 */
@CommandLine.Command(
    name = "benchmark",
    mixinStandardHelpOptions = true,
    scope = CommandLine.ScopeType.INHERIT,
    description = "Measures Medallion. A wrong result fails the run.",
    footer = "all, in place of a command, runs the first seven with their defaults.",
    subcommands = {
      Backfill.class,
      Freshness.class,
      DatabaseAppend.class,
      AvroDecoding.class,
      Scale.class,
      NothingNew.class,
      Steady.class,
      BatchCost.class,
      Soak.class
    })
public final class Benchmark {
  private Benchmark() {}

  public static void main(String[] arguments) {
    // A stream that was being measured would otherwise outlive a benchmark that is stopped.
    Runtime.getRuntime()
        .addShutdownHook(
            new Thread(() -> ProcessHandle.current().children().forEach(ProcessHandle::destroy)));
    System.exit(
        new CommandLine(new Benchmark())
            .setCaseInsensitiveEnumValuesAllowed(true)
            .setExecutionExceptionHandler(
                (failure, command, parsed) -> {
                  if (!(failure instanceof BenchmarkFailure)) {
                    throw failure;
                  }
                  System.err.println(failure.getMessage());
                  return 1;
                })
            .execute(arguments));
  }

  /** A whole number above zero, which may have underscores. */
  static final class Count implements CommandLine.ITypeConverter<Integer> {
    @Override
    public Integer convert(String text) {
      String digits = text.replace("_", "");
      if (!digits.matches("[1-9]\\d{0,8}")) {
        throw new CommandLine.TypeConversionException(
            "\"" + text + "\" is not a whole number from 1 to 999,999,999.");
      }
      return Integer.valueOf(digits);
    }
  }
}
