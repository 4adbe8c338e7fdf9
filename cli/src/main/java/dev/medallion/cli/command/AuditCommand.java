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
import picocli.CommandLine.Command;
import picocli.CommandLine.Option;

@Command(
    name = "audit",
    description = "Reconciles bronze, silver, quarantine, gold and the published tables.")
public final class AuditCommand extends ReportingCommand implements Callable<Integer> {
  private static final String TIME =
      "A date, a time such as 2026-03-01T12:00, or a span such as \"2 hours\" before now.";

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
    ZoneId zone = config().withoutInvalidValues().timeZone();
    AuditPeriod period =
        new AuditPeriod(time("--since", since, zone), time("--until", until, zone));
    requireUsage(
        period.since().orElse(Instant.MIN).isBefore(period.until().orElse(Instant.MAX)),
        "--since must be earlier than --until.");
    List<AuditReport> reports = new Audit(graph(), period).run();
    boolean balanced = Audit.balances(reports);
    long unchecked =
        reports.stream()
            .filter(report -> report.figures().isEmpty() || !report.skipped().isEmpty())
            .count();
    print(
        Map.of("balanced", balanced, "notFullyChecked", unchecked, "tables", reports),
        new AuditText(reports, period)::toString);
    return balanced ? 0 : CommandLine.ExitCode.SOFTWARE;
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
      throw usageError(flag + " cannot be \"" + text + "\". " + TIME);
    }
  }
}
