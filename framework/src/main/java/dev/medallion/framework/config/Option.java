package dev.medallion.framework.config;

import dev.medallion.framework.secrets.SecretReference;
import dev.medallion.internal.MessageText;
import java.math.BigDecimal;
import java.time.Duration;
import java.util.EnumSet;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Map;
import java.util.Optional;
import java.util.Set;
import java.util.function.Function;
import org.apache.spark.sql.types.StructType;
import org.jspecify.annotations.Nullable;

/**
 * A key of the settings, declared once. Parsing, validation, masking and the reference page all
 * follow from the declaration. An option is optional until it is {@link #required()} or has a
 * default.
 *
 * <pre>{@code
 * static final Option<Long> LIMIT = Option.count("limit").orElse(100L).describedAs("Most rows.");
 * }</pre>
 */
public final class Option<T> {
  private enum Trait {
    REQUIRED,
    SECRET
  }

  private final String key;
  private final String type;
  private final Function<Value, T> parser;
  private final @Nullable T fallback;
  private final Set<Trait> traits;
  private final String description;

  private Option(String key, String type, Function<Value, T> parser) {
    this(key, type, parser, null, Set.of(), "");
  }

  private Option(
      String key,
      String type,
      Function<Value, T> parser,
      @Nullable T fallback,
      Set<Trait> traits,
      String description) {
    this.key = key;
    this.type = type;
    this.parser = parser;
    this.fallback = fallback;
    this.traits = traits;
    this.description = description;
  }

  public static Option<String> text(String key) {
    return new Option<>(key, "text", Value::text);
  }

  /** A list of texts; one text alone stands for a list of one. */
  public static Option<List<String>> texts(String key) {
    return new Option<>(key, "list of text", Value::texts);
  }

  /** Names with text values. A name may hold dots, quoted or not. */
  public static Option<Map<String, String>> properties(String key) {
    return new Option<>(key, "properties", Value::properties);
  }

  public static Option<Boolean> flag(String key) {
    return new Option<>(key, "true or false", Value::flag);
  }

  /** A whole number from 1 up. */
  public static Option<Long> count(String key) {
    return whole(key, 1, Long.MAX_VALUE);
  }

  /** A whole number between two bounds, both allowed. */
  public static Option<Long> whole(String key, long min, long max) {
    return new Option<>(key, "whole number", value -> value.whole(min, max));
  }

  public static Option<BigDecimal> number(String key) {
    return new Option<>(key, "number", Value::number);
  }

  /** A length of time with its unit, such as {@code "5 seconds"}. */
  public static Option<Duration> duration(String key) {
    return new Option<>(key, "duration", Value::duration);
  }

  /** A number of bytes, such as {@code "64 MiB"}. */
  public static Option<Long> size(String key) {
    return new Option<>(key, "size", Value::size);
  }

  /** One constant of an enum, written in kebab-case. */
  public static <E extends Enum<E>> Option<E> choice(String key, Class<E> choices) {
    Map<String, E> byName = new LinkedHashMap<>();
    EnumSet.allOf(choices).forEach(choice -> byName.put(MessageText.kebab(choice), choice));
    return new Option<>(key, String.join(", ", byName.keySet()), value -> value.choice(byName));
  }

  /** A URI, or a path, which is made absolute against the folder of the file that states it. */
  public static Option<String> location(String key) {
    return new Option<>(key, "path", Value::location);
  }

  /** Columns in Spark's DDL, such as {@code "id BIGINT, name STRING"}. */
  public static Option<StructType> schema(String key) {
    return new Option<>(key, "schema", Value::schema);
  }

  /** A reference to a secret, such as {@code env:NAME}; never the secret itself. */
  public static Option<SecretReference> credential(String key) {
    return new Option<>(key, "secret reference", Value::credential).secret();
  }

  /** Nested settings. Whoever reads them checks them. */
  public static Option<Settings> section(String key) {
    return new Option<>(key, "section", Value::section);
  }

  /** Nested settings by name, in the order of the file. */
  public static Option<Map<String, Settings>> namedSections(String key) {
    return new Option<>(key, "named sections", Value::namedSections).orElse(Map.of());
  }

  /** A list of nested settings. */
  public static Option<List<Settings>> sections(String key) {
    return new Option<>(key, "list of sections", Value::sections).orElse(List.of());
  }

  /**
   * Converts the value further. Call it before {@link #orElse}.
   *
   * @param type how the reference page names the result
   * @param conversion refuses a value with an {@link IllegalArgumentException} that says why
   */
  public <R> Option<R> as(String type, Function<T, R> conversion) {
    return new Option<>(key, type, parser.andThen(conversion), null, traits, description);
  }

  public Option<T> orElse(T value) {
    return new Option<>(key, type, parser, value, traits, description);
  }

  public Option<T> required() {
    return with(Trait.REQUIRED);
  }

  /** Keeps the value out of every summary. */
  public Option<T> secret() {
    return with(Trait.SECRET);
  }

  public Option<T> describedAs(String text) {
    return new Option<>(key, type, parser, fallback, traits, text);
  }

  public String key() {
    return key;
  }

  public String type() {
    return type;
  }

  public String description() {
    return description;
  }

  public Optional<T> defaultValue() {
    return Optional.ofNullable(fallback);
  }

  public boolean isRequired() {
    return traits.contains(Trait.REQUIRED);
  }

  boolean isSecret() {
    return traits.contains(Trait.SECRET);
  }

  T parse(Value value) {
    return parser.apply(value);
  }

  private Option<T> with(Trait trait) {
    Set<Trait> more = EnumSet.of(trait);
    more.addAll(traits);
    return new Option<>(key, type, parser, fallback, more, description);
  }
}
