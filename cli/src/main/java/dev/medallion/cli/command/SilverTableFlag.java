package dev.medallion.cli.command;

import picocli.CommandLine.Option;

/** The flag that says where a command looks for records. */
final class SilverTableFlag {
  @Option(
      names = "--table",
      required = true,
      paramLabel = "silver.X",
      description = "The silver table that processed the records.")
  private String name;

  String name() {
    return name;
  }
}
