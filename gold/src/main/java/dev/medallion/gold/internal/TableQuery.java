package dev.medallion.gold.internal;

import dev.medallion.framework.RunContext;
import dev.medallion.framework.Source;
import dev.medallion.framework.config.Settings;
import dev.medallion.framework.internal.delta.ManagedTable;
import dev.medallion.framework.internal.table.TableSpec;
import dev.medallion.gold.internal.spark.CompiledQuery;
import dev.medallion.gold.internal.versions.InputGraph;
import dev.medallion.gold.internal.versions.InputsExtractor;
import dev.medallion.internal.MessageText;
import java.time.LocalDate;
import java.util.List;
import java.util.Map;
import java.util.Optional;
import java.util.function.BiFunction;
import java.util.function.Function;
import java.util.stream.Collectors;
import org.apache.spark.sql.Dataset;
import org.apache.spark.sql.Row;
import org.apache.spark.sql.types.StructType;

/**
 * The query that a table equals, however the file spells it.
 *
 * @param definition the query, given the columns of each input
 * @param key columns that must identify a row; none where nothing is promised
 * @param step how lineage names it
 * @param fixedSettings those that the stored rows depend on
 */
record TableQuery(
    InputGraph graph,
    List<TableSpec.Traits> inputs,
    BiFunction<RunContext, Function<String, StructType>, Dataset<Row>> definition,
    List<String> key,
    Refresh refresh,
    String step,
    Map<String, String> fixedSettings) {
  /** How a table follows its inputs. */
  enum Refresh {
    AUTO,
    INCREMENTAL,
    FULL
  }

  CompiledQuery compile(RunContext context, Function<String, StructType> columns, LocalDate today) {
    return new CompiledQuery(
        definition.apply(context, columns),
        inputs.stream()
            .filter(TableSpec.Traits::changes)
            .map(TableSpec.Traits::table)
            .collect(Collectors.toSet()),
        today);
  }

  /** The query over the tables as they are stored. */
  CompiledQuery compile(RunContext context, LocalDate today) {
    return compile(context, name -> ManagedTable.named(context, name).schema(), today);
  }

  /** The query over the columns that a validation knows. */
  CompiledQuery validate(RunContext validation) {
    return compile(
        validation,
        name -> validation.table(name).schema(),
        LocalDate.now(validation.config().timeZone()));
  }

  Source source() {
    return new Source(new InputsExtractor(graph.inputs()), Settings.of(Map.of()));
  }

  TableSpec.Explanation explain(RunContext validation) {
    if (refresh == Refresh.FULL) {
      return new TableSpec.Explanation(
          false, "The table has refresh = full.", Optional.of("Set refresh = auto."));
    }
    CompiledQuery query = validate(validation);
    String daily =
        query.readsDate() ? " It is recomputed at midnight, since it reads current_date." : "";
    return query.obstacles().stream()
        .findFirst()
        .map(
            obstacle ->
                new TableSpec.Explanation(
                    false,
                    MessageText.sentence(obstacle.reason())
                        + ", so it is recomputed when "
                        + String.join(" or ", obstacle.tables())
                        + " changes. Only the rows that differ are written."
                        + daily,
                    Optional.of(obstacle.advice())))
        .orElseGet(
            () ->
                new TableSpec.Explanation(
                    true, "It " + query.description() + "." + daily, Optional.empty()));
  }
}
