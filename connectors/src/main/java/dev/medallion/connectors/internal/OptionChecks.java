package dev.medallion.connectors.internal;

import dev.medallion.framework.config.Option;
import dev.medallion.framework.config.Settings;
import dev.medallion.framework.config.ValidationResult;
import java.util.ArrayList;
import java.util.List;

/** What the connectors' declarations and validations of options have in common. */
public final class OptionChecks {
  private OptionChecks() {}

  @SafeVarargs
  public static List<Option<?>> concat(List<? extends Option<?>>... groups) {
    List<Option<?>> all = new ArrayList<>();
    for (List<? extends Option<?>> group : groups) {
      all.addAll(group);
    }
    return List.copyOf(all);
  }

  /** Throws one problem for each of {@code options} that is stated. */
  public static void refuse(Settings settings, List<? extends Option<?>> options, String reason) {
    new ValidationResult(
            options.stream()
                .filter(settings::has)
                .map(option -> settings.problem(option, reason))
                .toList())
        .orThrow();
  }
}
