package dev.medallion.cli;

import static java.nio.charset.StandardCharsets.UTF_8;

import dev.medallion.cli.command.AuditCommand;
import dev.medallion.cli.command.BaseCommand;
import dev.medallion.cli.command.CommandEnvironment;
import dev.medallion.cli.command.CompletionCommand;
import dev.medallion.cli.command.DropSlotCommand;
import dev.medallion.cli.command.ExplainCommand;
import dev.medallion.cli.command.ForgetCommand;
import dev.medallion.cli.command.LibraryWarmUp;
import dev.medallion.cli.command.MaintainCommand;
import dev.medallion.cli.command.PlanCommand;
import dev.medallion.cli.command.PreviewCommand;
import dev.medallion.cli.command.QueryCommand;
import dev.medallion.cli.command.RebuildCommand;
import dev.medallion.cli.command.RecoverCommand;
import dev.medallion.cli.command.ReplayCommand;
import dev.medallion.cli.command.RunCommand;
import dev.medallion.cli.command.SandboxCommand;
import dev.medallion.cli.command.SecretCommand;
import dev.medallion.cli.command.ServeCommand;
import dev.medallion.cli.command.StatusCommand;
import dev.medallion.cli.command.TraceCommand;
import dev.medallion.cli.command.ValidateCommand;
import dev.medallion.cli.demo.DemoCommand;
import dev.medallion.cli.init.InitCommand;
import dev.medallion.cli.logging.LoggingSetup;
import dev.medallion.cli.output.TextTable;
import dev.medallion.cli.produce.ProduceCommand;
import dev.medallion.framework.config.InvalidSettingsException;
import dev.medallion.framework.internal.RemedyArguments;
import dev.medallion.framework.internal.SensitiveFailures;
import dev.medallion.internal.Failures;
import dev.medallion.internal.Redaction;
import java.io.BufferedWriter;
import java.io.FileDescriptor;
import java.io.FileOutputStream;
import java.io.OutputStreamWriter;
import java.io.PrintWriter;
import java.util.Objects;
import java.util.stream.Stream;
import org.slf4j.LoggerFactory;
import picocli.CommandLine;
import picocli.CommandLine.Command;

/** The entry point. It exits with 0, with 1 when a run or a check fails, and with 2 on misuse. */
@Command(
    name = "medallion",
    description = "Bronze, silver and gold pipelines on Spark and Delta Lake, from one short file.",
    exitCodeListHeading = "%nExit status:%n",
    exitCodeList = {
      "0:Success",
      "1:The run or the check failed",
      "2:Wrong usage, or an invalid file"
    },
    mixinStandardHelpOptions = true,
    scope = CommandLine.ScopeType.INHERIT,
    versionProvider = Main.Version.class,
    subcommands = {
      DemoCommand.class,
      InitCommand.class,
      ValidateCommand.class,
      ExplainCommand.class,
      RunCommand.class,
      QueryCommand.class,
      StatusCommand.class,
      ServeCommand.class,
      AuditCommand.class,
      TraceCommand.class,
      ReplayCommand.class,
      ForgetCommand.class,
      MaintainCommand.class,
      SandboxCommand.class,
      ProduceCommand.class,
      PlanCommand.class,
      PreviewCommand.class,
      RebuildCommand.class,
      RecoverCommand.class,
      DropSlotCommand.class,
      SecretCommand.class,
      CompletionCommand.class
    })
public final class Main implements CommandEnvironment.Provider {
  private final CommandEnvironment environment;

  private Main(CommandEnvironment environment) {
    this.environment = environment;
  }

  public static void main(String[] arguments) {
    LoggingSetup.configure();
    // In seconds. The JDK's server would let stalled clients hold the health checks' threads
    // forever.
    System.getProperties().putIfAbsent("sun.net.httpserver.maxReqTime", "30");
    System.getProperties().putIfAbsent("sun.net.httpserver.maxRspTime", "120");
    Stream.of(arguments).findFirst().ifPresent(LibraryWarmUp::start);

    PrintWriter out =
        new PrintWriter(
            new BufferedWriter(
                new OutputStreamWriter(new FileOutputStream(FileDescriptor.out), UTF_8)),
            true);
    PrintWriter err = new PrintWriter(new OutputStreamWriter(System.err, UTF_8), true);
    // Standard output is for results, whatever a library may print.
    System.setOut(System.err);
    System.exit(execute(new CommandEnvironment.ThisProcess(), out, err, arguments));
  }

  static int execute(
      CommandEnvironment environment, PrintWriter out, PrintWriter err, String... arguments) {
    CommandLine command =
        new CommandLine(new Main(environment))
            .setOut(out)
            .setErr(err)
            .setExpandAtFiles(false)
            .setCaseInsensitiveEnumValuesAllowed(true)
            .setParameterExceptionHandler((mistake, all) -> reportUsageError(mistake))
            .setExecutionExceptionHandler((failure, line, parsed) -> reportFailure(failure, line));
    if (arguments.length == 0) {
      command.usage(err);
      return CommandLine.ExitCode.USAGE;
    }
    int status = command.execute(arguments);
    out.flush();
    return status;
  }

  @Override
  public CommandEnvironment environment() {
    return environment;
  }

  private static int reportUsageError(CommandLine.ParameterException mistake) {
    CommandLine command = mistake.getCommandLine();
    command.getErr().println(Redaction.scrub(String.valueOf(mistake.getMessage())));
    CommandLine.UnmatchedArgumentException.printSuggestions(mistake, command.getErr());
    command.getErr().println("See `" + command.getCommandSpec().qualifiedName() + " --help`.");
    return CommandLine.ExitCode.USAGE;
  }

  private static int reportFailure(Exception failure, CommandLine line) {
    LoggerFactory.getLogger(Main.class).debug("The command failed.", failure);
    PrintWriter err = line.getErr();
    RemedyArguments arguments =
        line.getCommandSpec().userObject() instanceof BaseCommand command
            ? command.remedyArguments()
            : RemedyArguments.UNKNOWN;
    String message =
        LoggingSetup.masksValues()
            ? SensitiveFailures.describe(failure)
            : Failures.describe(failure);
    err.println(TextTable.printableLines(arguments.fillIn(message)));
    if (Failures.find(failure, InvalidSettingsException.class).isPresent()) {
      return CommandLine.ExitCode.USAGE;
    }
    if (Failures.chain(failure).stream()
        .anyMatch(
            cause ->
                cause instanceof NullPointerException
                    || cause instanceof ClassCastException
                    || cause instanceof IndexOutOfBoundsException)) {
      err.println("This looks like a bug. The details are in " + LoggingSetup.path() + ".");
    }
    return CommandLine.ExitCode.SOFTWARE;
  }

  /** Reads the version from the jar. */
  static final class Version implements CommandLine.IVersionProvider {
    @Override
    public String[] getVersion() {
      return new String[] {
        "medallion "
            + Objects.requireNonNullElse(
                Main.class.getPackage().getImplementationVersion(), "(not packaged)")
      };
    }
  }
}
