package dev.medallion.connectors.kafka;

import dev.medallion.framework.config.Option;
import dev.medallion.framework.config.Settings;
import java.util.List;
import java.util.Map;
import java.util.regex.Pattern;
import java.util.regex.PatternSyntaxException;
import java.util.stream.Stream;

/** The topics that a source reads. */
sealed interface Subscription {
  Option<String> TOPIC =
      Option.text("topic").as("text", Subscription::topicName).describedAs("The topic to read.");
  Option<List<String>> TOPICS =
      Option.texts("topics")
          .as("list of text", Subscription::topicNames)
          .describedAs("Several topics, in place of `topic`.");
  Option<Pattern> TOPIC_PATTERN =
      Option.text("topic-pattern")
          .as("regular expression", Subscription::pattern)
          .describedAs("Reads each topic whose whole name matches, those made later too.");

  List<Option<?>> OPTIONS = List.of(TOPIC, TOPICS, TOPIC_PATTERN);

  /** Each topic with its id. */
  Map<String, String> ids(Cluster cluster);

  Map<String, String> sparkOptions();

  static Subscription of(Settings settings) {
    List<Option<?>> stated = OPTIONS.stream().filter(settings::has).toList();
    if (stated.isEmpty()) {
      throw settings.invalid(TOPIC, "is required, unless topics or topic-pattern is given.");
    }
    if (stated.size() > 1) {
      throw settings.invalid(
          stated.get(1), "cannot be given with " + stated.get(0).key() + ". Keep one of them.");
    }
    if (settings.has(TOPIC_PATTERN)) {
      return new Matching(settings.get(TOPIC_PATTERN));
    }
    return new Named(settings.find(TOPICS).orElseGet(() -> List.of(settings.get(TOPIC))));
  }

  /** The name, if Kafka allows it. */
  static String topicName(String name) {
    if (!name.matches("(?!\\.{1,2}$)[a-zA-Z0-9._-]{1,249}")) {
      throw new IllegalArgumentException(
          "\""
              + name
              + "\" cannot name a topic: use up to 249 letters, digits, dots, hyphens and underscores.");
    }
    return name;
  }

  private static List<String> topicNames(List<String> items) {
    if (items.isEmpty()) {
      throw new IllegalArgumentException("must name at least one topic.");
    }
    return items.stream()
        .flatMap(item -> Stream.of(item.split(",", -1)))
        .map(name -> topicName(name.strip()))
        .distinct()
        .toList();
  }

  private static Pattern pattern(String text) {
    try {
      return Pattern.compile(text);
    } catch (PatternSyntaxException e) {
      throw new IllegalArgumentException(
          "\"" + text + "\" is not a regular expression: " + e.getDescription() + ".", e);
    }
  }

  record Named(List<String> topics) implements Subscription {
    @Override
    public Map<String, String> ids(Cluster cluster) {
      return cluster.ids(topics);
    }

    @Override
    public Map<String, String> sparkOptions() {
      return Map.of("subscribe", String.join(",", topics));
    }
  }

  record Matching(Pattern pattern) implements Subscription {
    @Override
    public Map<String, String> ids(Cluster cluster) {
      return cluster.ids(pattern);
    }

    @Override
    public Map<String, String> sparkOptions() {
      return Map.of("subscribePattern", pattern.pattern());
    }
  }
}
