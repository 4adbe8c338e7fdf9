package dev.medallion.framework;

import dev.medallion.framework.config.Option;
import dev.medallion.framework.config.Settings;
import dev.medallion.framework.config.ValidationResult;
import dev.medallion.internal.MessageText;
import java.util.ArrayList;
import java.util.List;
import java.util.Map;
import java.util.Optional;
import java.util.ServiceLoader;
import java.util.TreeMap;
import java.util.function.Function;
import java.util.stream.Stream;

/** Finds the extractor, loader or transformer that some settings name. */
final class Plugins {
  static final Option<String> TYPE =
      Option.text("type").required().describedAs("Which kind it is.");
  static final Option<String> CONNECTION =
      Option.text("connection")
          .describedAs("A connection to take the type and other settings from.");

  private Plugins() {}

  /** The settings, completed by the connection that they name. */
  static Settings connected(Settings settings, PipelineConfig config) {
    Optional<String> name = settings.find(CONNECTION);
    if (name.isEmpty()) {
      return settings;
    }
    Settings connection = config.connections().get(name.get());
    if (connection == null) {
      throw settings.invalid(
          CONNECTION,
          "there is no connection \""
              + name.get()
              + "\"."
              + MessageText.suggestion(name.get(), config.connections().keySet()));
    }
    return settings.inheriting(connection);
  }

  static <T> T find(Class<T> contract, Function<T, String> typeOf, Settings settings) {
    Map<String, T> known = all(contract, typeOf);
    T found = known.get(settings.get(TYPE));
    if (found == null) {
      throw settings.invalid(TYPE, MessageText.notOneOf(settings.get(TYPE), known.keySet()));
    }
    return found;
  }

  /** A connection may serve sources and sinks, so it may hold the keys of either. */
  static ValidationResult checkConnections(Map<String, Settings> connections) {
    Map<String, List<Option<?>>> options = new TreeMap<>();
    all(DataExtractor.class, DataExtractor::sourceType)
        .forEach(
            (type, extractor) ->
                options
                    .computeIfAbsent(type, key -> new ArrayList<>())
                    .addAll(extractor.options()));
    all(DataLoader.class, DataLoader::sinkType)
        .forEach(
            (type, loader) ->
                options
                    .computeIfAbsent(type, key -> new ArrayList<>())
                    .addAll(
                        Stream.concat(loader.options().stream(), Sink.OPTIONS.stream()).toList()));
    ValidationResult result = ValidationResult.valid();
    for (Settings connection : connections.values()) {
      result =
          result.andCheck(
              () -> {
                List<Option<?>> known = options.get(connection.get(TYPE));
                if (known == null) {
                  throw connection.invalid(
                      TYPE, MessageText.notOneOf(connection.get(TYPE), options.keySet()));
                }
                // Where a source and a sink read one key differently, each checks it for itself.
                List<Option<?>> shared =
                    known.stream()
                        .filter(
                            option ->
                                known.stream()
                                    .anyMatch(
                                        other ->
                                            other != option && other.key().equals(option.key())))
                        .toList();
                connection.without(List.of(TYPE)).without(shared).checkStated(known).orThrow();
              });
    }
    return result;
  }

  private static <T> Map<String, T> all(Class<T> contract, Function<T, String> typeOf) {
    Map<String, T> known = new TreeMap<>();
    ServiceLoader.load(contract).forEach(plugin -> known.putIfAbsent(typeOf.apply(plugin), plugin));
    return known;
  }
}
