package dev.medallion.cli.command;

import dev.medallion.cli.output.RowFormat;
import dev.medallion.pipeline.internal.operations.Queries;
import picocli.CommandLine.Command;
import picocli.CommandLine.Option;
import picocli.CommandLine.Parameters;

@Command(
    name = "query",
    description = "Reads the tables with SQL, as bronze.X, silver.X, quarantine.X and gold.X.")
public final class QueryCommand extends PipelineCommand implements Runnable {

  @Parameters(index = "1", paramLabel = "SQL", description = "The query, in Spark SQL.")
  private String sql;

  @Option(names = "--format", paramLabel = "table|json|csv", description = "How to print the rows.")
  private RowFormat format = RowFormat.TABLE;

  @Override
  public void run() {
    format.print(new Queries(execution(config())).query(sql), out());
  }
}
