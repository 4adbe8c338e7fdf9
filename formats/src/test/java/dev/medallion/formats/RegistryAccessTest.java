package dev.medallion.formats;

import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import com.sun.net.httpserver.HttpServer;
import com.sun.net.httpserver.HttpsConfigurator;
import com.sun.net.httpserver.HttpsServer;
import dev.medallion.formats.internal.PayloadDecoder;
import dev.medallion.formats.internal.PayloadEncoder;
import dev.medallion.framework.MedallionException;
import dev.medallion.framework.RunContext;
import dev.medallion.framework.config.Settings;
import dev.medallion.framework.internal.MetadataColumns;
import dev.medallion.framework.secrets.CredentialVault;
import dev.medallion.internal.Json;
import dev.medallion.internal.Schemas;
import dev.medallion.internal.UnknownSchemaException;
import dev.medallion.sandbox.Loopback;
import dev.medallion.testkit.SharedResources;
import dev.medallion.testkit.TestSpark;
import java.io.IOException;
import java.net.InetSocketAddress;
import java.nio.charset.StandardCharsets;
import java.nio.file.Files;
import java.nio.file.Path;
import java.security.KeyStore;
import java.util.ArrayList;
import java.util.Base64;
import java.util.List;
import java.util.Map;
import java.util.concurrent.CopyOnWriteArrayList;
import javax.net.ssl.KeyManagerFactory;
import javax.net.ssl.SSLContext;
import org.apache.avro.Schema;
import org.apache.spark.sql.Dataset;
import org.apache.spark.sql.Row;
import org.junit.jupiter.api.AfterEach;
import org.junit.jupiter.api.BeforeEach;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.extension.ExtendWith;
import org.junit.jupiter.api.io.TempDir;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;

/** Against a server that answers as a guarded or failing registry does. */
@ExtendWith(SharedResources.class)
class RegistryAccessTest {
  private static final Schema SCHEMA = Avro.record("{'name':'id','type':'long'}");
  private static final byte[] RECORD = Avro.framed(1, Avro.bare(SCHEMA, 5L));
  private static final String FOUND = Json.write(Map.of("schema", SCHEMA.toString()));
  private static final InetSocketAddress LOOPBACK = new InetSocketAddress(Loopback.HOST, 0);

  @TempDir Path folder;
  private final List<String> authorizations = new CopyOnWriteArrayList<>();
  private RunContext context;
  private HttpServer server;

  @BeforeEach
  void start(TestSpark spark) {
    context =
        RunContext.start(
            spark
                .execution(folder)
                .withVault(CredentialVault.inMemory(Map.of("env:KEY", "s3cret"))));
  }

  @AfterEach
  void stop() {
    if (server != null) {
      server.stop(0);
    }
  }

  @Test
  void signsInWithAPasswordOrAToken() throws IOException {
    String url = serve(HttpServer.create(LOOPBACK, 0), 200, FOUND);

    assertThat(probe(url, "user = etl, credential = 'env:KEY'").read(RECORD).outcome())
        .isEqualTo("{'id':5}");
    assertThat(probe(url, "token = 'env:KEY'").read(RECORD).outcome()).isEqualTo("{'id':5}");
    assertThat(authorizations).containsExactly("Basic ZXRsOnMzY3JldA==", "Bearer s3cret");
  }

  @ParameterizedTest
  @CsvSource({
    "401,{},INVALID",
    "403,{},INVALID",
    "404,<html>,INVALID",
    "200,<html>,INVALID",
    "302,{},INVALID",
    "429,{},TRANSIENT",
    "500,{\"error_code\":50001},TRANSIENT",
    "503,<html>,TRANSIENT"
  })
  void noTroubleOfTheRegistryIsBlamedOnARecord(
      int status, String body, MedallionException.Kind kind) throws IOException {
    DecoderProbe probe =
        probe(serve(HttpServer.create(LOOPBACK, 0), status, body), "token = 'env:KEY'");

    assertThatThrownBy(() -> probe.read(RECORD))
        .hasMessageContaining("HTTP " + status)
        .hasMessageNotContaining("s3cret")
        .isInstanceOfSatisfying(
            MedallionException.class, e -> assertThat(e.kind()).isEqualTo(kind));
  }

  @Test
  void aRecordOfAnotherKindOfSchemaIsRejected() throws IOException {
    String url =
        serve(HttpServer.create(LOOPBACK, 0), 200, "{\"schemaType\":\"PROTOBUF\",\"schema\":\"\"}");

    assertThat(probe(url, "").read(RECORD).outcome()).contains("PROTOBUF, not Avro");
  }

  @Test
  void aGuidRejectsOnlyItsRecordWhereTheRegistryIsTooOldForGuids() throws IOException {
    DecoderProbe probe =
        probe(serve(HttpServer.create(LOOPBACK, 0), 404, "{\"error_code\":404}"), "");
    byte[] garbage = "\1 and sixteen bytes more".getBytes(StandardCharsets.UTF_8);
    assertThatThrownBy(() -> probe.read(garbage)).hasMessageContaining("Check its url");

    answer("/schemas/ids", 404, "{\"error_code\":40403}");
    assertThat(probe.read(garbage).outcome()).contains("GUID", "does not have");
  }

  @Test
  void idsAreThoseOfTheSubjectsContext() throws IOException {
    String url = serve(HttpServer.create(LOOPBACK, 0), 404, "{\"error_code\":40403}");
    answer("/contexts/.prod/schemas/ids/1", 200, FOUND);
    DecoderProbe probe =
        new DecoderProbe(
            context,
            "format = avro, schema = 'id INT', subject = ':.prod:trips-value', schema-registry.url = '"
                + url
                + "'");

    assertThat(probe.read(RECORD).outcome()).isEqualTo("{'id':5}");
  }

  @ParameterizedTest
  @CsvSource({"409, incompatible", "422, takes no new schema"})
  void aRefusedSchemaIsNamedAsSuch(int status, String words) throws IOException {
    Settings settings =
        Settings.of(
            Map.of(
                "format",
                "avro",
                "schema-registry",
                Map.of("url", serve(HttpServer.create(LOOPBACK, 0), status, "{}"))));

    assertThatThrownBy(
            () -> PayloadEncoder.of(settings, context, "trips").encode(Schemas.parse("id INT")))
        .hasMessageContainingAll(words, "trips-value");
  }

  @Test
  void tlsTrustsTheStatedCertificateAndNoOther() throws Exception {
    KeyStore keys = selfSigned();
    KeyManagerFactory managers =
        KeyManagerFactory.getInstance(KeyManagerFactory.getDefaultAlgorithm());
    managers.init(keys, "changeit".toCharArray());
    SSLContext tls = SSLContext.getInstance("TLS");
    tls.init(managers.getKeyManagers(), null, null);
    HttpsServer https = HttpsServer.create(LOOPBACK, 0);
    https.setHttpsConfigurator(new HttpsConfigurator(tls));
    String url = serve(https, 200, FOUND).replace("http:", "https:");
    Path pem =
        Files.writeString(
            folder.resolve("ca.pem"),
            "-----BEGIN CERTIFICATE-----\n"
                + Base64.getMimeEncoder()
                    .encodeToString(keys.getCertificate("registry").getEncoded())
                + "\n-----END CERTIFICATE-----\n");

    assertThat(probe(url, "ca-file = '" + pem + "'").read(RECORD).outcome()).isEqualTo("{'id':5}");
    assertThatThrownBy(() -> probe(url, "").read(RECORD))
        .hasMessageContainingAll("not trusted", "ca-file");
  }

  @Test
  void aRehearsalAsksTheRegistryNothing(TestSpark spark) throws IOException {
    Map<String, String> section =
        Map.of("url", serve(HttpServer.create(LOOPBACK, 0), 200, FOUND), "token", "env:ABSENT");
    Settings settings = Settings.of(Map.of("format", "avro", "schema-registry", section));
    RunContext rehearsal = context.forValidation(Map.of());
    Dataset<Row> raw = Schemas.empty(spark.session(), MetadataColumns.KAFKA_RECORD);

    assertThatThrownBy(() -> PayloadDecoder.of(settings, rehearsal).forTopic("t").decode(raw))
        .isInstanceOf(UnknownSchemaException.class);
    assertThat(
            PayloadDecoder.of(settings.with(PayloadDecoder.SCHEMA, "id INT"), rehearsal)
                .decode(raw)
                .columns())
        .startsWith("id");
    PayloadEncoder.of(settings, rehearsal, "t").encode(Schemas.parse("id INT"));
    assertThat(authorizations).isEmpty();
  }

  @Test
  void everyProblemOfTheSettingsIsReportedWithoutItsSecret() {
    Settings settings =
        Settings.parse(
            "format = avro, framing = bare, schema-registry { url = \"http://me:s3cret@localhost\", user = me, usr = x }");

    assertThat(PayloadDecoder.validate(settings).toString())
        .contains(
            "must not hold a user", "both user and credential", "Did you mean \"user\"", "framing")
        .doesNotContain("s3cret");
    assertThat(PayloadDecoder.validate(Settings.parse("format = avro")).toString())
        .contains("avro-schema", "schema-registry");
    assertThat(PayloadDecoder.validate(Settings.parse("avro-schema = x")).toString())
        .contains("format = avro");
  }

  private DecoderProbe probe(String url, String more) {
    return new DecoderProbe(
        context,
        "format = avro, schema = 'id INT', schema-registry { url = '" + url + "'\n" + more + "}");
  }

  private String serve(HttpServer created, int status, String body) {
    server = created;
    answer("/", status, body);
    server.start();
    return "http://" + Loopback.HOST + ":" + server.getAddress().getPort();
  }

  private void answer(String path, int status, String body) {
    server.createContext(
        path,
        exchange -> {
          try (exchange) {
            authorizations.add(
                String.valueOf(exchange.getRequestHeaders().getFirst("Authorization")));
            exchange.sendResponseHeaders(status, 0);
            exchange.getResponseBody().write(body.getBytes(StandardCharsets.UTF_8));
          }
        });
  }

  private KeyStore selfSigned() throws Exception {
    Path store = folder.resolve("keys.p12");
    List<String> command =
        new ArrayList<>(
            List.of(
                Path.of(System.getProperty("java.home"), "bin", "keytool").toString(),
                "-keystore",
                store.toString()));
    command.addAll(
        List.of(
            "-genkeypair -alias registry -keyalg EC -dname CN=registry -ext san=ip:127.0.0.1 -storepass changeit"
                .split(" ")));
    assertThat(new ProcessBuilder(command).start().waitFor()).isZero();
    return KeyStore.getInstance(store.toFile(), "changeit".toCharArray());
  }
}
