package dev.medallion.connectors.internal.kafka;

import static java.nio.charset.StandardCharsets.UTF_8;

import dev.medallion.framework.RunContext;
import dev.medallion.framework.config.Option;
import dev.medallion.framework.config.Settings;
import dev.medallion.framework.config.ValidationResult;
import dev.medallion.framework.internal.spark.SparkSessions;
import dev.medallion.framework.secrets.Secret;
import dev.medallion.framework.secrets.SecretReference;
import dev.medallion.internal.Failures;
import java.io.IOException;
import java.io.InputStream;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import org.apache.hadoop.fs.Path;
import org.apache.kafka.clients.CommonClientConfigs;
import org.apache.kafka.common.config.SaslConfigs;
import org.apache.kafka.common.config.SslConfigs;
import org.apache.kafka.common.security.plain.PlainLoginModule;
import org.apache.kafka.common.security.scram.ScramLoginModule;

/**
 * Turns the SASL and TLS keys into client properties. Certificates are read on the driver and
 * passed by value, so that executors need no copy of the files.
 */
final class KafkaSecurity {
  private enum Mechanism {
    PLAIN,
    SCRAM_SHA_256,
    SCRAM_SHA_512
  }

  private static final Option<String> USER =
      Option.text("user").describedAs("The name to log in with, through SASL.");
  private static final Option<SecretReference> CREDENTIAL =
      Option.credential("credential").describedAs("The user's password.");
  private static final Option<Mechanism> SASL_MECHANISM =
      Option.choice("sasl-mechanism", Mechanism.class)
          .orElse(Mechanism.PLAIN)
          .describedAs("How the password is proved to the broker.");
  private static final Option<Boolean> TLS =
      Option.flag("tls")
          .describedAs("Whether connections are encrypted. Any other `tls-` key implies it.");
  private static final Option<String> TLS_CA =
      Option.location("tls-ca")
          .describedAs("A PEM file of the certificates to trust, in place of the JVM's.");
  private static final Option<String> TLS_CERTIFICATE =
      Option.location("tls-certificate")
          .describedAs("A PEM file of the client's certificate chain, for a broker that asks.");
  private static final Option<SecretReference> TLS_KEY =
      Option.credential("tls-key")
          .describedAs("The private key of `tls-certificate`, as unencrypted PKCS #8 PEM.");

  static final List<Option<?>> OPTIONS =
      List.of(USER, CREDENTIAL, SASL_MECHANISM, TLS, TLS_CA, TLS_CERTIFICATE, TLS_KEY);

  /** Spark masks an option whose value has this word, and Kafka skips what precedes a PEM block. */
  private static final String REDACTED_BY_SPARK = "secret\n";

  private KafkaSecurity() {}

  static ValidationResult validate(Settings settings) {
    return ValidationResult.valid()
        .andCheck(() -> needs(settings, USER, CREDENTIAL))
        .andCheck(() -> needs(settings, CREDENTIAL, USER))
        .andCheck(() -> needs(settings, SASL_MECHANISM, USER))
        .andCheck(() -> needs(settings, TLS_CERTIFICATE, TLS_KEY))
        .andCheck(() -> needs(settings, TLS_KEY, TLS_CERTIFICATE))
        .andCheck(
            () -> {
              if (hasCertificates(settings) && !encrypts(settings)) {
                throw settings.invalid(
                    TLS, "is false, so the certificates would not be used. Remove it or them.");
              }
            });
  }

  static Map<String, String> properties(Settings settings, RunContext context) {
    Map<String, String> properties = new HashMap<>();
    String transport = encrypts(settings) ? "SSL" : "PLAINTEXT";
    properties.put(
        CommonClientConfigs.SECURITY_PROTOCOL_CONFIG,
        settings.has(USER) ? "SASL_" + transport : transport);
    if (settings.has(USER)) {
      Mechanism mechanism = settings.get(SASL_MECHANISM);
      Secret password = context.vault().resolve(settings.get(CREDENTIAL));
      properties.put(SaslConfigs.SASL_MECHANISM, mechanism.name().replace('_', '-'));
      properties.put(SaslConfigs.SASL_JAAS_CONFIG, login(mechanism, settings.get(USER), password));
    }
    if (settings.has(TLS_CA)) {
      properties.put(SslConfigs.SSL_TRUSTSTORE_TYPE_CONFIG, "PEM");
      properties.put(SslConfigs.SSL_TRUSTSTORE_CERTIFICATES_CONFIG, pem(settings, TLS_CA, context));
    }
    if (settings.has(TLS_CERTIFICATE)) {
      properties.put(SslConfigs.SSL_KEYSTORE_TYPE_CONFIG, "PEM");
      properties.put(
          SslConfigs.SSL_KEYSTORE_CERTIFICATE_CHAIN_CONFIG,
          pem(settings, TLS_CERTIFICATE, context));
      properties.put(
          SslConfigs.SSL_KEYSTORE_KEY_CONFIG,
          REDACTED_BY_SPARK + context.vault().resolve(settings.get(TLS_KEY)).reveal());
    }
    return properties;
  }

  private static void needs(Settings settings, Option<?> stated, Option<?> needed) {
    if (settings.has(stated) && !settings.has(needed)) {
      throw settings.invalid(needed, "is required with " + stated.key() + ".");
    }
  }

  private static boolean hasCertificates(Settings settings) {
    return settings.has(TLS_CA) || settings.has(TLS_CERTIFICATE);
  }

  private static boolean encrypts(Settings settings) {
    return settings.find(TLS).orElse(hasCertificates(settings));
  }

  private static String login(Mechanism mechanism, String user, Secret password) {
    Class<?> module =
        mechanism == Mechanism.PLAIN ? PlainLoginModule.class : ScramLoginModule.class;
    return module.getName()
        + " required username="
        + quoted(user)
        + " password="
        + quoted(password.reveal())
        + ";";
  }

  private static String quoted(String text) {
    String escaped =
        text.replace("\\", "\\\\").replace("\"", "\\\"").replace("\n", "\\n").replace("\r", "\\r");
    return "\"" + escaped + "\"";
  }

  private static String pem(Settings settings, Option<String> option, RunContext context) {
    Path file = new Path(settings.get(option));
    String text;
    try (InputStream in = file.getFileSystem(SparkSessions.hadoop(context.spark())).open(file)) {
      text = new String(in.readAllBytes(), UTF_8);
    } catch (IOException e) {
      throw settings.invalid(option, file + " cannot be read: " + Failures.describe(e));
    }
    int start = text.indexOf("-----BEGIN CERTIFICATE-----");
    if (start < 0 || text.contains("PRIVATE KEY")) {
      throw settings.invalid(
          option,
          file
              + " must hold PEM certificates and no private key. For a JKS or PKCS #12 store, set Kafka's ssl properties under properties.");
    }
    return text.substring(start);
  }
}
