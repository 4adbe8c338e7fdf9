package dev.medallion.cli.command;

import com.fasterxml.jackson.databind.node.ObjectNode;
import dev.medallion.cli.output.TextTable;
import dev.medallion.framework.RunContext;
import dev.medallion.framework.internal.storage.StoragePath;
import dev.medallion.internal.Json;
import dev.medallion.internal.MessageText;
import dev.medallion.pipeline.internal.erasure.ErasureReceipt;
import dev.medallion.pipeline.internal.erasure.Forget;
import dev.medallion.pipeline.internal.erasure.KeyFile;
import dev.medallion.pipeline.internal.graph.PipelineGraph;
import dev.medallion.pipeline.internal.operations.Recovery;
import dev.medallion.silver.internal.SilverTable;
import dev.medallion.silver.internal.replay.RecordSearch;
import java.nio.file.Path;
import java.util.Objects;
import java.util.Optional;
import java.util.function.Function;
import org.apache.spark.sql.Dataset;
import org.apache.spark.sql.Row;
import org.jspecify.annotations.Nullable;
import picocli.CommandLine.Command;
import picocli.CommandLine.Mixin;
import picocli.CommandLine.Option;

@Command(
    name = "forget",
    description =
        "Erases the matching records from every layer, file and publication. It ends time travel to earlier versions.")
public final class ForgetCommand extends ReportingCommand implements Runnable {

  @Mixin private SilverTableFlag table = new SilverTableFlag();

  @Option(
      names = "--where",
      paramLabel = "SQL",
      description = "A SQL condition on the records, written as for trace.")
  private @Nullable String condition;

  @Option(
      names = "--keys",
      paramLabel = "CSV",
      description =
          "A file with a header that names columns, and the values to erase on each line.")
  private @Nullable Path keys;

  @Option(names = "--dry-run", description = "Says what it would erase, and changes nothing.")
  private boolean dryRun;

  @Option(
      names = "--accept-loss",
      description = "Lets a table that must be rebuilt lose the rows whose records have expired.")
  private boolean acceptLoss;

  @Override
  public void run() {
    requireUsage((condition == null) != (keys == null), "Give either --where or --keys.");
    requireFile(keys);
    PipelineGraph graph = availableNowGraph();
    Forget forget =
        new Forget(
            graph,
            table.name(),
            search(graph.context()),
            acceptLoss ? Recovery.Loss.ACCEPT : Recovery.Loss.REFUSE);
    err().println(Forget.WARNING);
    ErasureReceipt receipt = dryRun ? forget.preview() : forget.run(err()::println);

    StoragePath file = forget.fileOf(receipt);
    Optional<String> stored =
        Optional.of(file).filter(StoragePath::exists).map(StoragePath::toString);
    print(
        ((ObjectNode) Json.toTree(receipt))
            .put("dryRun", dryRun)
            .put("receipt", stored.orElse(null)),
        () -> text(receipt, stored));
  }

  private Function<SilverTable, RecordSearch> search(RunContext context) {
    if (keys == null) {
      return silver -> new RecordSearch(silver, Objects.requireNonNull(condition), context);
    }
    Dataset<Row> wanted = KeyFile.read(keys, context.spark());
    return silver -> new RecordSearch(silver, wanted, context);
  }

  private String text(ErasureReceipt receipt, Optional<String> stored) {
    TextTable tables = new TextTable("table", "action", "rows");
    receipt
        .tables()
        .forEach(
            entry ->
                tables.add(
                    entry.name(),
                    entry.action(),
                    Objects.<Object>requireNonNullElse(entry.rows(), "")));
    StringBuilder text = new StringBuilder(tables + "\n");
    receipt.notes().forEach(note -> text.append(note).append("\n\n"));
    text.append("Not reached:\n");
    receipt.notReached().forEach(place -> text.append("  ").append(place).append('\n'));
    long records = receipt.records();
    text.append('\n')
        .append(records == 0 ? "No" : MessageText.count(records))
        .append(records > 1 ? " records match. " : " record matches. ");
    return text
        + stored
            .map(file -> "The receipt is " + file + ".")
            .orElse(dryRun ? "A dry run: nothing was changed." : "Nothing was erased.")
        + "\n";
  }
}
