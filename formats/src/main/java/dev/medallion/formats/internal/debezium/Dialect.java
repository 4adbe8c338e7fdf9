package dev.medallion.formats.internal.debezium;

import dev.medallion.framework.config.Option;
import dev.medallion.framework.config.Settings;
import java.io.Serializable;
import java.util.List;
import org.jspecify.annotations.Nullable;

/** The connector's settings that its events do not reveal. */
public record Dialect(String placeholder, @Nullable Decimals decimals) implements Serializable {
  /** How a decimal is written as text. */
  public enum Decimals {
    BASE64,
    TEXT
  }

  private static final Option<String> PLACEHOLDER =
      Option.text("unavailable-value")
          .orElse("__debezium_unavailable_value")
          .describedAs("The connector's `unavailable.value.placeholder`.");
  private static final Option<Decimals> DECIMALS =
      Option.choice("debezium-decimals", Decimals.class)
          .describedAs(
              "Settles decimals such as `\"1234\"`, which events without their schema leave ambiguous.");

  public static final List<Option<?>> OPTIONS = List.of(PLACEHOLDER, DECIMALS);

  public static Dialect of(Settings settings) {
    return new Dialect(settings.get(PLACEHOLDER), settings.find(DECIMALS).orElse(null));
  }
}
