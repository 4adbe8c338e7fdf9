package dev.medallion.connectors.internal.kafka;

import com.google.common.collect.Maps;
import com.google.common.primitives.Ints;
import dev.medallion.framework.MedallionException;
import dev.medallion.internal.Failures;
import dev.medallion.internal.MessageText;
import java.time.Duration;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.Objects;
import java.util.Optional;
import java.util.Set;
import java.util.TreeMap;
import java.util.TreeSet;
import java.util.concurrent.ExecutionException;
import java.util.regex.Pattern;
import java.util.stream.Collectors;
import org.apache.kafka.clients.admin.Admin;
import org.apache.kafka.clients.admin.AdminClientConfig;
import org.apache.kafka.clients.admin.ListOffsetsOptions;
import org.apache.kafka.clients.admin.NewTopic;
import org.apache.kafka.clients.admin.OffsetSpec;
import org.apache.kafka.clients.admin.TopicDescription;
import org.apache.kafka.common.IsolationLevel;
import org.apache.kafka.common.KafkaException;
import org.apache.kafka.common.KafkaFuture;
import org.apache.kafka.common.TopicPartition;
import org.apache.kafka.common.config.ConfigResource;
import org.apache.kafka.common.config.TopicConfig;
import org.apache.kafka.common.errors.ApiException;
import org.apache.kafka.common.errors.AuthenticationException;
import org.apache.kafka.common.errors.AuthorizationException;
import org.apache.kafka.common.errors.InterruptException;
import org.apache.kafka.common.errors.SslAuthenticationException;
import org.apache.kafka.common.errors.TimeoutException;
import org.apache.kafka.common.errors.TopicExistsException;
import org.apache.kafka.common.errors.UnknownTopicOrPartitionException;

/** Kafka's admin client, with a time limit on each call and errors that name the fix. */
public final class TopicAdmin implements AutoCloseable {
  /** When a topic deletes records: after a time, beyond a size, both or never. */
  record Retention(Optional<Duration> time, boolean limitsSize) {}

  private final KafkaConnection connection;
  private final Admin admin;

  public TopicAdmin(KafkaConnection connection) {
    this.connection = connection;
    int timeout = Ints.saturatedCast(connection.timeout().toMillis());
    Map<String, Object> properties = new HashMap<>(connection.properties(Map.of()));
    properties.put(AdminClientConfig.DEFAULT_API_TIMEOUT_MS_CONFIG, timeout);
    properties.put(AdminClientConfig.REQUEST_TIMEOUT_MS_CONFIG, timeout);
    try {
      this.admin = Admin.create(properties);
    } catch (KafkaException e) {
      throw explained(e);
    }
  }

  /** The id of each topic, all of which must exist. */
  Map<String, String> ids(List<String> topics) {
    return Maps.toMap(new TreeSet<>(topics), topic -> existing(topic).topicId().toString());
  }

  /** The id of each topic that matches, of which there must be one. */
  Map<String, String> ids(Pattern pattern) {
    Map<String, String> ids = list();
    Set<String> names = new TreeSet<>(ids.keySet());
    ids.keySet().removeIf(pattern.asMatchPredicate().negate());
    if (ids.isEmpty()) {
      throw new MedallionException(
          connection
              + " has no topic whose whole name matches \""
              + pattern
              + "\"."
              + MessageText.suggestion(pattern.pattern(), names));
    }
    return ids;
  }

  /** Creates the topic with the broker's defaults, unless it is there. */
  public void createIfAbsent(String topic, Optional<Integer> partitions) {
    if (describe(topic).isPresent()) {
      return;
    }
    NewTopic wanted = new NewTopic(topic, partitions, Optional.empty());
    try {
      await(admin.createTopics(List.of(wanted)).all(), TopicExistsException.class);
    } catch (MedallionException e) {
      throw new MedallionException(
          e.kind(),
          "The topic \"" + topic + "\" is missing, and could not be created. " + e.getMessage(),
          e);
    }
  }

  /** The most bytes that the topic takes at once, where the broker tells this user. */
  public Optional<Integer> sizeLimit(String topic) {
    return Optional.ofNullable(configuration(topic).get(TopicConfig.MAX_MESSAGE_BYTES_CONFIG))
        .map(Integer::valueOf);
  }

  /** The topic's retention, as far as the broker tells this user. */
  Retention retention(String topic) {
    Map<String, String> stated = configuration(topic);
    boolean deletes =
        stated
            .getOrDefault(TopicConfig.CLEANUP_POLICY_CONFIG, "")
            .contains(TopicConfig.CLEANUP_POLICY_DELETE);
    long millis = Long.parseLong(stated.getOrDefault(TopicConfig.RETENTION_MS_CONFIG, "-1"));
    long bytes = Long.parseLong(stated.getOrDefault(TopicConfig.RETENTION_BYTES_CONFIG, "-1"));
    boolean expires = deletes && millis >= 0 && millis < Long.MAX_VALUE;
    return new Retention(
        expires ? Optional.of(Duration.ofMillis(millis)) : Optional.empty(), deletes && bytes >= 0);
  }

  /** The oldest offset of each of the topic's partitions. */
  public Map<Integer, Long> oldestOffsets(String topic) {
    return offsets(topic, OffsetSpec.earliest(), IsolationLevel.READ_UNCOMMITTED);
  }

  @Override
  public void close() {
    admin.close(Duration.ZERO);
  }

  private Map<String, String> configuration(String topic) {
    ConfigResource resource = new ConfigResource(ConfigResource.Type.TOPIC, topic);
    return await(admin.describeConfigs(List.of(resource)).all(), ApiException.class)
        .map(configs -> configs.get(resource))
        .stream()
        .flatMap(config -> config.entries().stream())
        .filter(entry -> entry.value() != null)
        .collect(Collectors.toMap(entry -> entry.name(), entry -> entry.value()));
  }

  Map<Integer, Long> offsets(String topic, OffsetSpec which, IsolationLevel isolation) {
    Map<TopicPartition, OffsetSpec> wanted =
        existing(topic).partitions().stream()
            .collect(
                Collectors.toMap(
                    each -> new TopicPartition(topic, each.partition()), each -> which));
    Map<Integer, Long> offsets = new TreeMap<>();
    await(admin.listOffsets(wanted, new ListOffsetsOptions(isolation)).all())
        .forEach((partition, found) -> offsets.put(partition.partition(), found.offset()));
    return offsets;
  }

  private Optional<TopicDescription> describe(String topic) {
    return await(
            admin.describeTopics(List.of(topic)).allTopicNames(),
            UnknownTopicOrPartitionException.class)
        .map(found -> found.get(topic));
  }

  private Map<String, String> list() {
    Map<String, String> ids = new TreeMap<>();
    await(admin.listTopics().listings())
        .forEach(topic -> ids.put(topic.name(), topic.topicId().toString()));
    return ids;
  }

  private TopicDescription existing(String topic) {
    Optional<TopicDescription> found = describe(topic);
    if (found.isPresent()) {
      return found.get();
    }
    String suggestion = MessageText.suggestion(topic, list().keySet());
    throw new MedallionException(
        connection
            + " has no topic \""
            + topic
            + "\"."
            + (suggestion.isEmpty() ? " Create it first." : suggestion));
  }

  /** The answer, or nothing where the request failed in the expected way. */
  private <T> Optional<T> await(KafkaFuture<T> request, Class<? extends KafkaException> expected) {
    try {
      return Optional.ofNullable(await(request));
    } catch (MedallionException e) {
      if (expected.isInstance(e.getCause())) {
        return Optional.empty();
      }
      throw e;
    }
  }

  private <T> T await(KafkaFuture<T> request) {
    try {
      return request.get();
    } catch (ExecutionException e) {
      throw explained(Objects.requireNonNullElse(e.getCause(), e));
    } catch (InterruptedException e) {
      Thread.currentThread().interrupt();
      throw new InterruptException(e);
    }
  }

  private MedallionException explained(Throwable failure) {
    String reason = Failures.describe(failure).replaceFirst("\\.$", "");
    if (failure instanceof TimeoutException || reason.startsWith("No resolvable bootstrap")) {
      return new MedallionException(
          MedallionException.Kind.TRANSIENT,
          connection
              + " cannot be reached. Check that a broker runs there, that its advertised address can be reached from here, and whether it demands TLS or SASL.",
          failure);
    }
    String message;
    if (failure instanceof SslAuthenticationException) {
      message =
          "The TLS handshake with "
              + connection
              + " failed: "
              + reason
              + ". Check tls-ca, tls-certificate and the host's name.";
    } else if (failure instanceof AuthenticationException) {
      message =
          connection
              + " refused the login: "
              + reason
              + ". Check user, credential and sasl-mechanism.";
    } else if (failure instanceof AuthorizationException) {
      message = connection + " denied access: " + reason + ". Check the user's ACLs.";
    } else {
      message = connection + " cannot be used: " + reason + ".";
    }
    return new MedallionException(MedallionException.Kind.of(failure), message, failure);
  }
}
