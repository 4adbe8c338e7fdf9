package dev.medallion.connectors.kafka;

import static org.awaitility.Awaitility.await;

import dev.medallion.sandbox.KafkaBroker;
import dev.medallion.sandbox.Loopback;
import dev.medallion.testkit.SharedResources;
import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.security.GeneralSecurityException;
import java.security.KeyStore;
import java.util.Base64;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import org.apache.kafka.clients.admin.Admin;
import org.apache.kafka.clients.admin.ScramCredentialInfo;
import org.apache.kafka.clients.admin.ScramMechanism;
import org.apache.kafka.clients.admin.UserScramCredentialUpsertion;

/** A broker with listeners that demand SASL, SASL over TLS, and a client's certificate. */
@SharedResources.Shared
public final class SecuredKafka implements AutoCloseable {
  static final String USER = "etl";

  /** Has the characters that a JAAS line must escape. */
  static final String PASSWORD = "hunter2 \"quoted\" back\\slash;";

  private static final String STORE_PASSWORD = "of-the-store";
  private static final String PLAIN_USERS =
      "org.apache.kafka.common.security.plain.PlainLoginModule required user_etl=\"hunter2 \\\"quoted\\\" back\\\\slash;\";";
  private static final String SCRAM =
      "org.apache.kafka.common.security.scram.ScramLoginModule required;";

  final String sasl = Loopback.HOST + ":" + Loopback.claim(0);
  final String saslOverTls = Loopback.HOST + ":" + Loopback.claim(0);
  final String mutualTls = Loopback.HOST + ":" + Loopback.claim(0);

  /** One self-signed certificate serves the broker, the client and both their trust stores. */
  final String certificate;

  final String privateKey;

  private final KafkaBroker broker;

  public SecuredKafka() throws Exception {
    KeyStore store = newKeyPair();
    certificate = pem("CERTIFICATE", store.getCertificate("broker").getEncoded());
    privateKey =
        pem("PRIVATE KEY", store.getKey("broker", STORE_PASSWORD.toCharArray()).getEncoded());
    Map<String, String> properties = new HashMap<>();
    properties.put(
        "listeners",
        "SASL_PLAINTEXT://" + sasl + ",SASL_SSL://" + saslOverTls + ",SSL://" + mutualTls);
    properties.put("num.network.threads", "1");
    properties.put("sasl.enabled.mechanisms", "PLAIN,SCRAM-SHA-256,SCRAM-SHA-512");
    for (String listener : List.of("listener.name.sasl_plaintext.", "listener.name.sasl_ssl.")) {
      properties.put(listener + "plain.sasl.jaas.config", PLAIN_USERS);
      properties.put(listener + "scram-sha-256.sasl.jaas.config", SCRAM);
      properties.put(listener + "scram-sha-512.sasl.jaas.config", SCRAM);
    }
    properties.put("ssl.keystore.type", "PEM");
    properties.put("ssl.keystore.key", privateKey);
    properties.put("ssl.keystore.certificate.chain", certificate);
    properties.put("ssl.truststore.type", "PEM");
    properties.put("ssl.truststore.certificates", certificate);
    properties.put("listener.name.ssl.ssl.client.auth", "required");
    broker = KafkaBroker.start(0, properties);
    addScramUser();
  }

  @Override
  public void close() {
    broker.close();
  }

  private void addScramUser() throws Exception {
    try (Admin admin = Admin.create(Map.of("bootstrap.servers", broker.bootstrapServers()))) {
      for (ScramMechanism mechanism :
          List.of(ScramMechanism.SCRAM_SHA_256, ScramMechanism.SCRAM_SHA_512)) {
        admin
            .alterUserScramCredentials(
                List.of(
                    new UserScramCredentialUpsertion(
                        USER, new ScramCredentialInfo(mechanism, 4096), PASSWORD)))
            .all()
            .get();
      }
      await()
          .ignoreExceptions()
          .until(
              () ->
                  admin
                          .describeUserScramCredentials()
                          .description(USER)
                          .get()
                          .credentialInfos()
                          .size()
                      == 2);
    }
  }

  private static KeyStore newKeyPair()
      throws IOException, InterruptedException, GeneralSecurityException {
    Path folder = Files.createTempDirectory("medallion-certificate");
    Path file = folder.resolve("store.p12");
    try {
      new ProcessBuilder(
              Path.of(System.getProperty("java.home"), "bin", "keytool").toString(),
              "-genkeypair",
              "-alias",
              "broker",
              "-keyalg",
              "EC",
              "-dname",
              "CN=broker",
              "-ext",
              "SAN=ip:" + Loopback.HOST,
              "-keystore",
              file.toString(),
              "-storepass",
              STORE_PASSWORD)
          .redirectErrorStream(true)
          .redirectOutput(ProcessBuilder.Redirect.DISCARD)
          .start()
          .waitFor();
      return KeyStore.getInstance(file.toFile(), STORE_PASSWORD.toCharArray());
    } finally {
      Files.deleteIfExists(file);
      Files.delete(folder);
    }
  }

  private static String pem(String label, byte[] bytes) {
    return "-----BEGIN %s-----\n%s\n-----END %s-----\n"
        .formatted(label, Base64.getMimeEncoder().encodeToString(bytes), label);
  }
}
