package dev.medallion.cli.command;

import dev.medallion.cli.output.AuditText;
import dev.medallion.connectors.internal.TimeSetting;
import dev.medallion.framework.internal.audit.AuditPeriod;
import dev.medallion.framework.internal.audit.AuditReport;
import dev.medallion.internal.Durations;
import dev.medallion.pipeline.internal.audit.Audit;
import java.time.Instant;
import java.time.ZoneId;
import java.util.List;
import java.util.Map;
import java.util.Optional;
import java.util.concurrent.Callable;
import org.jspecify.annotations.Nullable;
import picocli.CommandLine;
import picocli.CommandLine.Option;

@CommandLine.Command(
    name = "audit",
    description =
        "Proves from the tables that every record is accounted for, and that gold and the published tables are right.")
public final class AuditCommand implements Callable<Integer> {
  private static final String TIME =
      "A date, a time such as 2026-03-01T12:00, or a span such as \"2 hours\" before now.";

  @CommandLine.Spec private CommandLine.Model.CommandSpec spec;
  @CommandLine.Mixin private PipelineCommand file;
  @CommandLine.Mixin private ReportingCommand report;

  @Option(
      names = "--since",
      paramLabel = "TIME",
      description = "Checks only the records that arrived from then on. " + TIME)
  private @Nullable String since;

  @Option(
      names = "--until",
      paramLabel = "TIME",
      description = "Checks only the records that arrived before then.")
  private @Nullable String until;

  @Override
  public Integer call() {
    ZoneId zone = file.config().withoutInvalidValues().timeZone();
    AuditPeriod period =
        new AuditPeriod(time("--since", since, zone), time("--until", until, zone));
    if (period
        .since()
        .filter(first -> period.until().filter(last -> !first.isBefore(last)).isPresent())
        .isPresent()) {
      throw new CommandLine.ParameterException(
          spec.commandLine(), "--since must be earlier than --until.");
    }
    List<AuditReport> sheets = new Audit(file.graph(), period).run();
    report.print(
        Map.of("balanced", Audit.balances(sheets), "tables", sheets),
        new AuditText(sheets)::toString);
    return Audit.balances(sheets) ? 0 : CommandLine.ExitCode.SOFTWARE;
  }

  private Optional<Instant> time(String flag, @Nullable String text, ZoneId zone) {
    try {
      return Optional.ofNullable(text)
          .map(
              stated ->
                  stated.matches("\\d+\\s*\\p{Alpha}+")
                      ? Instant.now().minus(Durations.parse(stated))
                      : TimeSetting.parse(stated).in(zone));
    } catch (IllegalArgumentException e) {
      throw new CommandLine.ParameterException(
          spec.commandLine(), flag + " cannot be \"" + text + "\". " + TIME, e);
    }
  }
}
