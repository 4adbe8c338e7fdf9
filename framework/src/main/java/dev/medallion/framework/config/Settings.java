package dev.medallion.framework.config;

import com.typesafe.config.ConfigObject;
import com.typesafe.config.ConfigValue;
import com.typesafe.config.ConfigValueFactory;
import com.typesafe.config.ConfigValueType;
import dev.medallion.internal.MessageText;
import dev.medallion.internal.Redaction;
import java.nio.file.Path;
import java.util.Comparator;
import java.util.List;
import java.util.Map;
import java.util.Optional;
import java.util.StringJoiner;
import java.util.stream.Stream;
import org.jspecify.annotations.Nullable;

/** The values of one section of a pipeline file, or the same built in code. Immutable. */
public final class Settings {
  private final ConfigObject own;
  private final String path;
  private final Path folder;
  private final @Nullable Settings inherited;

  /** Keys that another reader has taken, which a misspelt key may still have meant. */
  private final List<String> taken;

  Settings(ConfigObject own, String path, Path folder, @Nullable Settings inherited) {
    this(own, path, folder, inherited, List.of());
  }

  private Settings(
      ConfigObject own,
      String path,
      Path folder,
      @Nullable Settings inherited,
      List<String> taken) {
    this.taken = taken;
    this.own = own;
    this.path = path;
    this.folder = folder;
    this.inherited = inherited;
  }

  /** Settings from texts, numbers, booleans, lists and maps. */
  public static Settings of(Map<String, ?> values) {
    return new Settings(ConfigValueFactory.fromMap(values), "", Path.of("").toAbsolutePath(), null);
  }

  /** Settings from HOCON text. Relative paths resolve against the working directory. */
  public static Settings parse(String hocon) {
    return new Settings(Hocon.parse(hocon), "", Path.of("").toAbsolutePath(), null);
  }

  /** Settings from a HOCON file, with overrides written {@code KEY=VALUE}. */
  public static Settings read(Path file, List<String> overrides) {
    ConfigObject root = Hocon.read(file, overrides);
    return new Settings(root, "", file.toAbsolutePath().resolveSibling(""), null);
  }

  /**
   * The option's value, or its default.
   *
   * @throws InvalidSettingsException if the value is bad, or there is neither
   */
  public <T> T get(Option<T> option) {
    return find(option).orElseThrow(() -> new InvalidSettingsException(missing(option)));
  }

  /** The option's value, or its default, where it has either. */
  public <T> Optional<T> find(Option<T> option) {
    Settings holder = holderOf(option);
    ConfigValue raw = holder.own.get(option.key());
    if (raw == null || raw.valueType() == ConfigValueType.NULL) {
      return option.defaultValue();
    }
    try {
      return Optional.of(option.parse(new Value(raw, holder.pathOf(option.key()), holder)));
    } catch (IllegalArgumentException e) {
      throw invalid(option, String.valueOf(e.getMessage()));
    }
  }

  /** Whether the option is stated, as against absent or left to its default. */
  public boolean has(Option<?> option) {
    ConfigValue raw = holderOf(option).own.get(option.key());
    return raw != null && raw.valueType() != ConfigValueType.NULL;
  }

  /** Reports each key that is not among {@code options}, each bad value and each missing one. */
  public ValidationResult check(List<Option<?>> options) {
    ValidationResult result = checkStated(options);
    for (Option<?> option : options) {
      if (option.isRequired() && !has(option)) {
        result = result.and(ValidationResult.of(missing(option)));
      }
    }
    return result;
  }

  /** As {@link #check}, for settings that others will complete. */
  public ValidationResult checkStated(List<Option<?>> options) {
    List<String> known = options.stream().map(Option::key).toList();
    ValidationResult result =
        new ValidationResult(
            keys().stream()
                .filter(key -> !known.contains(key))
                .map(
                    key ->
                        problemAt(key, "unknown key." + MessageText.suggestion(key, known, taken)))
                .toList());
    for (Option<?> option : options) {
      result = result.andCheck(() -> find(option));
    }
    return result;
  }

  /** A problem with an option's value, placed at its file and line. */
  public Problem problem(Option<?> option, String message) {
    return holderOf(option).problemAt(option.key(), message);
  }

  /** A problem with the section as a whole. */
  public Problem problem(String message) {
    return Hocon.problem(own.origin(), path, message);
  }

  /** {@link #problem(Option, String)}, ready to throw. */
  public InvalidSettingsException invalid(Option<?> option, String message) {
    return new InvalidSettingsException(problem(option, message));
  }

  /** These settings with one value set. */
  public Settings with(Option<?> option, Object value) {
    ConfigValue placed = ConfigValueFactory.fromAnyRef(value).withOrigin(own.origin());
    return new Settings(own.withValue(option.key(), placed), path, folder, inherited, taken);
  }

  /** These settings without the given keys, for a reader that does not know them. */
  public Settings without(List<Option<?>> options) {
    ConfigObject rest = own;
    for (Option<?> option : options) {
      rest = rest.withoutKey(option.key());
    }
    return new Settings(
        rest,
        path,
        folder,
        inherited == null ? null : inherited.without(options),
        Stream.concat(taken.stream(), options.stream().map(Option::key)).toList());
  }

  /** These settings, taking from {@code defaults} what they do not state themselves. */
  public Settings inheriting(Settings defaults) {
    return new Settings(own, path, folder, defaults, taken);
  }

  /** The stated values on one line, free of secrets. */
  public String summary(List<Option<?>> options) {
    StringJoiner summary = new StringJoiner(", ");
    for (Option<?> option : options) {
      ConfigValue raw = holderOf(option).own.get(option.key());
      if (raw != null) {
        summary.add(
            option.key()
                + "="
                + (option.isSecret() ? Redaction.MASK : Redaction.describe(raw.unwrapped())));
      }
    }
    return summary.toString();
  }

  /** Names the keys only: without their declarations, any value might be a secret. */
  @Override
  public String toString() {
    return path + keys();
  }

  List<String> keys() {
    return own.entrySet().stream()
        .sorted(
            Comparator.<Map.Entry<String, ConfigValue>>comparingInt(
                    entry -> entry.getValue().origin().lineNumber())
                .thenComparing(Map.Entry::getKey))
        .map(Map.Entry::getKey)
        .toList();
  }

  Settings nested(ConfigObject section, String sectionPath) {
    return new Settings(section, sectionPath, folder, null);
  }

  Path folder() {
    return folder;
  }

  private Settings holderOf(Option<?> option) {
    return !own.containsKey(option.key()) && inherited != null && inherited.has(option)
        ? inherited.holderOf(option)
        : this;
  }

  private Problem missing(Option<?> option) {
    return problemAt(option.key(), ("is required. " + option.description()).strip());
  }

  private Problem problemAt(String key, String message) {
    return Hocon.problem(own.getOrDefault(key, own).origin(), pathOf(key), message);
  }

  private String pathOf(String key) {
    return path.isEmpty() ? key : path + "." + key;
  }
}
