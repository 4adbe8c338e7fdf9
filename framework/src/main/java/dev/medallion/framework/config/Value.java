package dev.medallion.framework.config;

import com.typesafe.config.ConfigException;
import com.typesafe.config.ConfigList;
import com.typesafe.config.ConfigObject;
import com.typesafe.config.ConfigUtil;
import com.typesafe.config.ConfigValue;
import com.typesafe.config.ConfigValueFactory;
import dev.medallion.framework.secrets.SecretReference;
import dev.medallion.internal.Durations;
import dev.medallion.internal.MessageText;
import dev.medallion.internal.Schemas;
import java.math.BigDecimal;
import java.nio.file.Path;
import java.time.Duration;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Map;
import java.util.TreeMap;
import java.util.regex.Pattern;
import java.util.stream.IntStream;
import org.apache.spark.sql.types.StructType;

/** Reads one HOCON value strictly. A refusal is an {@link IllegalArgumentException}. */
record Value(ConfigValue raw, String path, Settings owner) {
  private static final Pattern URI_SCHEME = Pattern.compile("[a-zA-Z][a-zA-Z0-9+.-]+:/.*");

  String text() {
    String text = scalar(raw);
    if (text.isEmpty()) {
      throw new IllegalArgumentException("must not be empty.");
    }
    return text;
  }

  List<String> texts() {
    return raw instanceof ConfigList list
        ? list.stream().map(item -> new Value(item, path, owner).text()).toList()
        : List.of(text());
  }

  Map<String, String> properties() {
    Map<String, String> properties = new TreeMap<>();
    for (Map.Entry<String, ConfigValue> entry : object(raw).toConfig().entrySet()) {
      properties.put(
          String.join(".", ConfigUtil.splitPath(entry.getKey())), scalar(entry.getValue()));
    }
    return properties;
  }

  boolean flag() {
    return choice(new TreeMap<>(Map.of("true", true, "false", false)));
  }

  long whole(long min, long max) {
    BigDecimal number = number();
    if (number.stripTrailingZeros().scale() > 0
        || number.compareTo(BigDecimal.valueOf(min)) < 0
        || number.compareTo(BigDecimal.valueOf(max)) > 0) {
      throw expected("a whole number from " + min + (max == Long.MAX_VALUE ? " up" : " to " + max));
    }
    return number.longValue();
  }

  BigDecimal number() {
    try {
      return new BigDecimal(text().strip());
    } catch (NumberFormatException e) {
      throw expected("a number");
    }
  }

  Duration duration() {
    return Durations.parse(text());
  }

  long size() {
    try {
      long bytes = raw.atKey("size").getBytes("size");
      if (bytes < 1) {
        throw expected("a size above zero");
      }
      return bytes;
    } catch (ConfigException e) {
      throw expected("a size such as \"64 MiB\"");
    }
  }

  <E> E choice(Map<String, E> choices) {
    E choice = choices.get(text());
    if (choice == null) {
      throw new IllegalArgumentException(MessageText.notOneOf(text(), choices.keySet()));
    }
    return choice;
  }

  String location() {
    String text = text();
    if (URI_SCHEME.matcher(text).matches()) {
      return text.replaceFirst("^s3://", "s3a://").replaceFirst("(?<=[^/:])/+$", "");
    }
    String file = Hocon.fileOf(raw.origin());
    Path folder =
        file.isEmpty() || file.equals(Hocon.OVERRIDE)
            ? owner.folder()
            : Path.of(file).toAbsolutePath().resolveSibling("");
    return folder.resolve(text).normalize().toString();
  }

  StructType schema() {
    return Schemas.parse(raw instanceof ConfigList ? String.join(", ", texts()) : text());
  }

  SecretReference credential() {
    SecretReference reference = SecretReference.parse(text());
    if (!reference.scheme().equals("file")) {
      return reference;
    }
    ConfigValue file = ConfigValueFactory.fromAnyRef(reference.name()).withOrigin(raw.origin());
    return new SecretReference("file", new Value(file, path, owner).location());
  }

  Settings section() {
    return owner.nested(object(raw), path);
  }

  Map<String, Settings> namedSections() {
    Map<String, Settings> sections = new LinkedHashMap<>();
    Settings all = section();
    ValidationResult result = ValidationResult.valid();
    for (String name : all.keys()) {
      result = result.andCheck(() -> sections.put(name, all.get(Option.section(name))));
    }
    result.orThrow();
    return sections;
  }

  List<Settings> sections() {
    if (!(raw instanceof ConfigList list)) {
      throw new IllegalArgumentException("expected a list, written [ { ... }, { ... } ].");
    }
    return IntStream.range(0, list.size())
        .mapToObj(index -> owner.nested(object(list.get(index)), path + "[" + index + "]"))
        .toList();
  }

  private static ConfigObject object(ConfigValue value) {
    if (value instanceof ConfigObject object) {
      return object;
    }
    throw new IllegalArgumentException("expected a section, written { key = value }.");
  }

  private static String scalar(ConfigValue value) {
    if (value instanceof ConfigObject || value instanceof ConfigList || value.unwrapped() == null) {
      throw new IllegalArgumentException("expected a single value, not a list, a section or null.");
    }
    // Read as text, a number keeps the digits that were typed.
    return value.atKey("value").getString("value");
  }

  private IllegalArgumentException expected(String what) {
    return new IllegalArgumentException("expected " + what + ", found \"" + scalar(raw) + "\".");
  }
}
