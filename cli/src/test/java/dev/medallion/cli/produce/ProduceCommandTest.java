package dev.medallion.cli.produce;

import static java.nio.charset.StandardCharsets.ISO_8859_1;
import static java.nio.charset.StandardCharsets.UTF_16;
import static java.nio.charset.StandardCharsets.UTF_8;
import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import dev.medallion.fixtures.TestKafka;
import dev.medallion.formats.internal.text.TextFile;
import dev.medallion.formats.internal.text.TextOptions;
import dev.medallion.framework.MedallionException;
import dev.medallion.testkit.SharedResources;
import java.io.IOException;
import java.io.OutputStream;
import java.io.PrintWriter;
import java.io.StringWriter;
import java.net.InetAddress;
import java.net.ServerSocket;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.Base64;
import java.util.Random;
import java.util.UUID;
import java.util.stream.Stream;
import java.util.zip.GZIPOutputStream;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.extension.ExtendWith;
import org.junit.jupiter.api.io.TempDir;
import picocli.CommandLine;

@ExtendWith(SharedResources.class)
class ProduceCommandTest {
  @TempDir Path folder;
  private final String topic = "produced-" + UUID.randomUUID();
  private final StringWriter out = new StringWriter();
  private final StringWriter err = new StringWriter();

  @Test
  void linesGoAsTheyAreInOrderEvenBrokenOnes(TestKafka kafka) throws IOException {
    Path file =
        Files.writeString(
            folder.resolve("events.jsonl"),
            "{\"a\": 1}\r\n{\"a\":\n\n not json \n{\"b\":\"\u00ff\u00fe\"}",
            ISO_8859_1);

    assertThat(send(kafka.bootstrapServers(), topic, file)).isEqualTo(4);

    assertThat(kafka.read(topic))
        .extracting(record -> new String(record.value(), ISO_8859_1))
        .containsExactly("{\"a\": 1}", "{\"a\":", " not json ", "{\"b\":\"\u00ff\u00fe\"}");
  }

  @Test
  void csvRowsGoAsObjectsOfText(TestKafka kafka) throws IOException {
    Path file = folder.resolve("Trips.CSV.gz");
    try (OutputStream packed = new GZIPOutputStream(Files.newOutputStream(file))) {
      packed.write(
          "id;the name\r\n007;\"Zoë \"\"Z\"\"\nB\"\r\n2;\r\n3;too;many\r\n".getBytes(UTF_16));
    }

    assertThat(produce(kafka.bootstrapServers(), file.toString())).isZero();

    assertThat(kafka.read(topic))
        .extracting(record -> new String(record.value(), UTF_8))
        .containsExactly(
            "{\"id\":\"007\",\"the name\":\"Zoë \\\"Z\\\"\\nB\"}",
            "{\"id\":\"2\",\"the name\":null}",
            "3;too;many");
    assertThat(out.toString()).contains("Sent 3 records to " + topic);
    assertThat(err.toString()).contains("line 5", "the row has 3 cells");
  }

  @Test
  void arrayElementsAreDealtToThePartitionsOfANewTopic(TestKafka kafka) throws IOException {
    Path file = Files.writeString(folder.resolve("all.json"), "[{\"a\":\"],\"},\n {\"a\":[2]}]");

    assertThat(produce(kafka.bootstrapServers(), "--partitions", "2", file.toString())).isZero();

    assertThat(kafka.read(topic))
        .extracting(record -> record.partition() + " " + new String(record.value(), UTF_8))
        .containsExactlyInAnyOrder("0 {\"a\":\"],\"}", "1 {\"a\":[2]}");
  }

  @Test
  void recordThatTheBrokerRefusesIsNamedByItsLine(TestKafka kafka) throws IOException {
    byte[] noise = new byte[1 << 20];
    new Random(1).nextBytes(noise);
    Path file =
        Files.writeString(
            folder.resolve("large.jsonl"), "{}\n" + Base64.getEncoder().encodeToString(noise));

    assertThatThrownBy(() -> send(kafka.bootstrapServers(), topic, file))
        .isInstanceOf(MedallionException.class)
        .hasMessageContainingAll("line 2", "took 1 other");
  }

  @Test
  void silentBrokerIsNamed() throws IOException {
    Path file = Files.writeString(folder.resolve("one.jsonl"), "{}");
    try (ServerSocket silent = new ServerSocket(0, 1, InetAddress.getLoopbackAddress())) {
      String address = "127.0.0.1:" + silent.getLocalPort();

      assertThatThrownBy(() -> send(address, topic, file))
          .hasMessageContaining("No Kafka broker answers at " + address);
    }
  }

  @Test
  void missingFileAndBadFlagsAreWrongUsage(TestKafka kafka) throws IOException {
    Path file = Files.writeString(folder.resolve("one.csv"), "a\n1");

    assertThat(produce(kafka.bootstrapServers(), folder + "/absent.csv")).isEqualTo(2);
    assertThat(produce(kafka.bootstrapServers(), "--encoding", "klingon", file.toString()))
        .isEqualTo(2);
    assertThat(produce("no-port", file.toString())).isEqualTo(2);

    assertThat(err.toString())
        .contains("There is no file", "--encoding: expected a character set", "expected HOST:PORT");
  }

  private int produce(String servers, String... more) {
    return new CommandLine(new ProduceCommand())
        .setOut(new PrintWriter(out, true))
        .setErr(new PrintWriter(err, true))
        .execute(
            Stream.concat(
                    Stream.of("--bootstrap-servers", servers, "--topic", topic), Stream.of(more))
                .toArray(String[]::new));
  }

  private static long send(String servers, String topic, Path file) {
    return new FileProducer(servers, topic, 1)
        .send(TextFile.local(file, TextOptions.detected()), warning -> {});
  }
}
