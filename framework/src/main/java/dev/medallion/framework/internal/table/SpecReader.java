package dev.medallion.framework.internal.table;

import dev.medallion.framework.PipelineConfig;
import dev.medallion.framework.Trigger;
import dev.medallion.framework.config.Option;
import dev.medallion.framework.config.Problem;
import dev.medallion.framework.config.Settings;
import dev.medallion.framework.internal.ProblemCollector;
import dev.medallion.framework.internal.transform.steps.JoinStep;
import dev.medallion.framework.internal.transform.steps.Steps;
import java.util.List;
import java.util.Optional;
import java.util.function.Function;

/** What a kind of table may ask while its section of a pipeline file is read. */
public interface SpecReader {
  PipelineConfig config();

  /** Hears of all that is wrong. */
  ProblemCollector problems();

  /**
   * Reads the table of this name first, and returns it. An unknown name, one of another layer and a
   * cycle are reported where {@code place} puts them.
   */
  Optional<TableSpec> table(String name, List<String> layers, Function<String, Problem> place);

  /** The name of a table as the file spells it, given one in any letter case. */
  default String spelling(String table) {
    return table;
  }

  /**
   * The table that an option names. One that is unknown has traits that raise no further problem.
   */
  default TableSpec.Traits input(Settings settings, Option<String> option, String... layers) {
    return problems()
        .find(settings, option)
        .flatMap(name -> table(name, List.of(layers), message -> settings.problem(option, message)))
        .map(TableSpec::traits)
        .orElse(
            new TableSpec.Traits(
                "silver.",
                "",
                Optional.of("unknown"),
                Optional.of(""),
                false,
                List.of(),
                List.of()));
  }

  /** The tables that the steps join. */
  default List<String> lookups(Steps steps) {
    return steps.tableReferences().stream()
        .map(step -> input(step, JoinStep.RIGHT_TABLE, "bronze", "silver", "gold").table())
        .toList();
  }

  default Trigger triggerOf(Settings job) {
    return problems().attempt(() -> config().triggerOf(job)).orElseGet(Trigger.Once::new);
  }
}
