package dev.medallion.connectors.kafka;

import static java.nio.charset.StandardCharsets.ISO_8859_1;
import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.catchThrowableOfType;

import com.google.common.base.Throwables;
import dev.medallion.framework.ExtractionException;
import dev.medallion.framework.Lineage;
import dev.medallion.framework.Records;
import dev.medallion.framework.RunContext;
import dev.medallion.framework.Sink;
import dev.medallion.framework.Source;
import dev.medallion.framework.config.Option;
import dev.medallion.framework.config.Settings;
import dev.medallion.framework.secrets.CredentialVault;
import dev.medallion.testkit.SharedResources;
import dev.medallion.testkit.Tables;
import dev.medallion.testkit.TestSpark;
import java.io.IOException;
import java.io.StringWriter;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.Map;
import java.util.UUID;
import java.util.stream.Stream;
import org.apache.logging.log4j.Level;
import org.apache.logging.log4j.core.LoggerContext;
import org.apache.logging.log4j.core.appender.WriterAppender;
import org.apache.logging.log4j.core.config.LoggerConfig;
import org.apache.spark.api.java.function.VoidFunction2;
import org.apache.spark.sql.Dataset;
import org.apache.spark.sql.Row;
import org.apache.spark.sql.execution.ExplainMode;
import org.apache.spark.sql.streaming.StreamingQuery;
import org.apache.spark.sql.streaming.Trigger;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.extension.ExtendWith;
import org.junit.jupiter.api.io.TempDir;
import org.junit.jupiter.api.parallel.Isolated;

@ExtendWith(SharedResources.class)
@Isolated("It turns on the whole log.")
class KafkaSecurityTest {
  private static final String LOGIN = "user = etl, credential = \"env:PASSWORD\"\n";

  private final SecuredKafka kafka;
  private final TestSpark spark;
  private final Path folder;
  private final RunContext context;
  private final String trust;
  private final String identity;
  private final String topic = "secured-" + UUID.randomUUID();

  KafkaSecurityTest(SecuredKafka kafka, TestSpark spark, @TempDir Path folder) throws IOException {
    this.kafka = kafka;
    this.spark = spark;
    this.folder = folder;
    Map<String, String> secrets =
        Map.of(
            "env:PASSWORD",
            SecuredKafka.PASSWORD,
            "env:WRONG",
            "hunter2",
            "env:KEY",
            kafka.privateKey);
    context =
        RunContext.start(spark.execution(folder).withVault(CredentialVault.inMemory(secrets)));
    Path certificate = Files.writeString(folder.resolve("broker.pem"), kafka.certificate);
    trust = "tls-ca = \"" + certificate + "\"\n";
    identity = "tls-certificate = \"" + certificate + "\", tls-key = \"env:KEY\"\n";
  }

  @Test
  void eachWayToLogInWritesAndReads() {
    write(settings(kafka.sasl, LOGIN), "plain");
    write(settings(kafka.saslOverTls, LOGIN + trust + "sasl-mechanism = scram-sha-512"), "scram");
    write(settings(kafka.mutualTls, trust + identity), "certificate");

    Source source =
        new Source(
            new KafkaExtractor(),
            settings(
                kafka.sasl, LOGIN + "sasl-mechanism = scram-sha-256, schema = \"way STRING\""));

    assertThat(Tables.lines(source.extract(context).rows(), "way"))
        .containsExactly("certificate", "plain", "scram");
  }

  @Test
  void refusalNamesItsCauseAndNoSecret() {
    assertThat(refusal(kafka.sasl, "user = etl, credential = \"env:WRONG\""))
        .contains("refused the login")
        .doesNotContain("hunter2");
    assertThat(refusal(kafka.saslOverTls, LOGIN + "tls = true"))
        .contains("TLS handshake")
        .doesNotContain("hunter2");
    assertThat(refusal(kafka.sasl, "connect-timeout = 300ms"))
        .contains("whether it demands TLS or SASL");
  }

  @Test
  void noSecretIsInAPlanALogOrACheckpoint() throws Exception {
    Settings settings = settings(kafka.saslOverTls, LOGIN + trust + identity);
    Source source = new Source(new KafkaExtractor(), settings);
    Path checkpoint = folder.resolve("checkpoint");
    StringWriter seen = new StringWriter();

    try (AutoCloseable unused = logEverythingTo(seen)) {
      write(settings, "logged");
      Dataset<Row> stream = source.extractStream(context).rows();
      VoidFunction2<Dataset<Row>, Long> explain =
          (batch, id) -> seen.append(plans(batch) + batch.count());
      StreamingQuery query =
          stream
              .writeStream()
              .option("checkpointLocation", checkpoint.toString())
              .trigger(Trigger.AvailableNow())
              .foreachBatch(explain)
              .start();
      query.awaitTermination();
      seen.append(query.lastProgress().json())
          .append(plans(stream))
          .append(plans(source.extract(context).rows()));
    }
    try (Stream<Path> files = Files.walk(checkpoint)) {
      for (Path file : files.filter(Files::isRegularFile).toList()) {
        seen.append(Files.readString(file, ISO_8859_1));
      }
    }

    String partOfTheKey = kafka.privateKey.lines().toList().get(1);
    assertThat(seen.toString().lines())
        .anyMatch(line -> line.contains("sasl.jaas.config"))
        .filteredOn(line -> line.contains("hunter2") || line.contains(partOfTheKey))
        .isEmpty();
  }

  private Settings settings(String servers, String more) {
    return Settings.parse(more)
        .with(Option.text("bootstrap-servers"), servers)
        .with(Option.text("topic"), topic);
  }

  private void write(Settings settings, String way) {
    Records records =
        new Records(spark.rows("way STRING", "'" + way + "'"), Lineage.start("test", context));
    new Sink(new KafkaLoader(), settings).load(records, context);
  }

  private String refusal(String servers, String more) {
    Source source = new Source(new KafkaExtractor(), settings(servers, more));
    return Throwables.getStackTraceAsString(
        catchThrowableOfType(ExtractionException.class, () -> source.identify(context)));
  }

  private static String plans(Dataset<Row> rows) {
    return rows.queryExecution().explainString(ExplainMode.fromString("extended"))
        + rows.queryExecution().explainString(ExplainMode.fromString("formatted"));
  }

  private static AutoCloseable logEverythingTo(StringWriter text) {
    LoggerContext logs = LoggerContext.getContext(false);
    LoggerConfig root = logs.getConfiguration().getRootLogger();
    Level before = root.getLevel();
    WriterAppender appender = WriterAppender.newBuilder().setName("seen").setTarget(text).build();
    appender.start();
    root.addAppender(appender, null, null);
    root.setLevel(Level.DEBUG);
    logs.updateLoggers();
    return () -> {
      root.removeAppender(appender.getName());
      root.setLevel(before);
      logs.updateLoggers();
    };
  }
}
