package dev.medallion.cli.init;

import dev.medallion.connectors.internal.kafka.KafkaConnection;
import dev.medallion.connectors.internal.kafka.TopicSample;
import dev.medallion.framework.RunContext;
import dev.medallion.framework.config.Settings;
import dev.medallion.internal.MessageText;
import java.util.ArrayList;
import java.util.List;
import java.util.Map;
import java.util.Optional;
import java.util.function.Supplier;
import java.util.stream.IntStream;
import org.apache.kafka.clients.consumer.ConsumerRecord;

/** Drafts a pipeline from the oldest and the newest records of a topic. */
final class TopicDraft {
  private static final String CONNECTION = "kafka";
  private static final long MOST_RECORDS = 100_000;
  private static final int MOST_DECODED = 5_000;

  private final String topic;
  private final String name;
  private final ConfLines connection = new ConfLines();
  private final ConfLines registry = new ConfLines();
  private final List<String> remarks = new ArrayList<>();

  /**
   * @param flags the connection's other keys, and the registry's
   */
  TopicDraft(String servers, String topic, Map<String, String> flags) {
    this.topic = topic;
    this.name = TableDraft.nameFor(topic);
    connection.set("bootstrap-servers", servers);
    flags.forEach(
        (key, value) ->
            (key.startsWith(ConnectionFlags.REGISTRY) || key.matches("subject|protobuf-message")
                    ? registry
                    : connection)
                .set(key, value));
  }

  PipelineTemplate draft(Supplier<RunContext> start) {
    Settings settings = Settings.parse(connection.toString());
    settings
        .check(KafkaConnection.OPTIONS)
        .and(KafkaConnection.validate(settings, Map.of()))
        .orThrow();
    RunContext context = start.get();
    List<ConsumerRecord<byte[], byte[]>> records =
        TopicSample.read(KafkaConnection.of(settings, context), topic, MOST_RECORDS).stream()
            .filter(record -> record.value() != null)
            .toList();
    List<ConsumerRecord<byte[], byte[]>> some = spread(records);
    TopicFormat format =
        RegistryTopic.holds(records)
            ? new RegistryTopic(topic, some, registry, context)
            : new JsonTopic("The topic \"" + topic + "\"", records);
    TopicDecoding decoding = format.decoding();
    Optional<ChangeKey> key = Optional.empty();
    if (!decoding.changes().isEmpty()) {
      key = ChangeKey.of(decoding.changes(), new ColumnSuggestions(decoding.sample(), name));
      if (key.isEmpty()) {
        remarks.add(
            "The records are Debezium's changes, but nothing shows their table's key. So silver has a row for each change. For the current rows, set format = "
                + decoding.format()
                + ", the row's columns, and changes.key.");
        decoding = format.asEvents();
      }
    }
    noteRejections(TrialDecode.of(decoding.format(), decoding.lines(), topic, some, context));
    remarks.addAll(decoding.sample().remarks());
    TableDraft table = table(decoding, key);
    return new PipelineTemplate(
        name,
        new ConfLines().section(CONNECTION, new ConfLines().set("type", "kafka").add(connection)),
        List.of(table),
        "%s from %s of %s"
            .formatted(
                MessageText.count(table.suggested().columns().size(), "column"),
                MessageText.count(records.size(), "record"),
                decoding.format()),
        remarks);
  }

  private TableDraft table(TopicDecoding decoding, Optional<ChangeKey> key) {
    ColumnSuggestions suggested = new ColumnSuggestions(decoding.sample(), name);
    ConfLines silver =
        new ConfLines()
            .set("format", decoding.format())
            .add(decoding.lines())
            .add(suggested.eventTime());
    if (key.isPresent()) {
      String doubt = key.get().doubt();
      silver
          .paragraph("The latest row of each key. With keep = history, every version. " + doubt)
          .add("changes { key = " + ConfLines.list(key.get().columns()) + " }");
      if (!doubt.isEmpty()) {
        remarks.add(doubt);
      }
    } else {
      silver.add(suggested.dedupeAdvice());
    }
    return new TableDraft(
        name,
        new ConfLines().set("connection", CONNECTION).set("topic", topic),
        silver.add(suggested.ruleAdvice()),
        suggested);
  }

  private void noteRejections(TrialDecode trial) {
    if (!trial.rejections().isEmpty()) {
      remarks.add(
          "%s of %s records that were tried cannot be read, and will go to quarantine. The first: %s"
              .formatted(
                  MessageText.count(trial.rejections().size()),
                  MessageText.count(trial.rows().size()),
                  trial.rejections().get(0)));
    }
  }

  private static <T> List<T> spread(List<T> records) {
    int step = records.size() / MOST_DECODED + 1;
    return IntStream.range(0, records.size())
        .filter(index -> index % step == 0)
        .mapToObj(records::get)
        .toList();
  }
}
