package dev.medallion.formats.internal.debezium;

import static java.nio.charset.StandardCharsets.UTF_8;

import dev.medallion.framework.config.Option;
import dev.medallion.framework.config.Settings;
import java.io.Serializable;
import java.nio.ByteBuffer;
import java.nio.charset.CharacterCodingException;
import java.util.HexFormat;
import java.util.List;
import org.jspecify.annotations.Nullable;

/** The connector's settings that its events do not reveal. */
public record DebeziumOptions(String placeholder, @Nullable Decimals decimals)
    implements Serializable {
  /** How a decimal is written as text. */
  public enum Decimals {
    BASE64,
    TEXT
  }

  private static final Option<String> PLACEHOLDER =
      Option.text("unavailable-value")
          .as("text", DebeziumOptions::placeholder)
          .orElse("__debezium_unavailable_value")
          .describedAs("The connector's `unavailable.value.placeholder`.");
  private static final Option<Decimals> DECIMALS =
      Option.choice("debezium-decimals", Decimals.class)
          .describedAs(
              "Settles decimals such as `\"1234\"`, which events without their schema leave ambiguous.");

  public static final List<Option<?>> OPTIONS = List.of(PLACEHOLDER, DECIMALS);

  public static DebeziumOptions of(Settings settings) {
    return new DebeziumOptions(settings.get(PLACEHOLDER), settings.find(DECIMALS).orElse(null));
  }

  /** The connector takes {@code hex:} and the bytes of the text, too. */
  private static String placeholder(String text) {
    if (!text.startsWith("hex:")) {
      return text;
    }
    try {
      return UTF_8
          .newDecoder()
          .decode(ByteBuffer.wrap(HexFormat.of().parseHex(text.substring("hex:".length()))))
          .toString();
    } catch (IllegalArgumentException | CharacterCodingException e) {
      throw new IllegalArgumentException(
          "expected the bytes of UTF-8 text after hex:, two digits for each, found \""
              + text
              + "\".",
          e);
    }
  }
}
