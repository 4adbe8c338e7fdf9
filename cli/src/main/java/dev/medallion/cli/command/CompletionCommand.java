package dev.medallion.cli.command;

import picocli.AutoComplete;
import picocli.CommandLine;
import picocli.CommandLine.Command;
import picocli.CommandLine.Model.CommandSpec;

/** Prints the script that completes commands, options and file names. */
@Command(
    name = "completion",
    description = "Prints the completion script for bash and zsh.",
    footer =
        "%nTo use it, put this line in ~/.bashrc or ~/.zshrc:%n  eval \"$(medallion completion)\"")
public final class CompletionCommand implements Runnable {
  @CommandLine.Spec private CommandLine.Model.CommandSpec spec;

  @Override
  public void run() {
    CommandSpec root = spec.root();
    // No line separator of the platform's: a shell would take a carriage return for a command.
    spec.commandLine().getOut().print(AutoComplete.bash(root.name(), root.commandLine()));
  }
}
