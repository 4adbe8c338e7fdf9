package dev.medallion.connectors.internal.kafka;

import static java.nio.charset.StandardCharsets.UTF_8;

import dev.medallion.connectors.internal.OptionChecks;
import dev.medallion.framework.config.Option;
import dev.medallion.framework.config.Settings;
import dev.medallion.framework.config.ValidationResult;
import dev.medallion.framework.secrets.CredentialVault;
import dev.medallion.framework.secrets.Secret;
import dev.medallion.framework.secrets.SecretReference;
import dev.medallion.internal.Failures;
import java.io.IOException;
import java.io.InputStream;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.function.Supplier;
import org.apache.hadoop.conf.Configuration;
import org.apache.hadoop.fs.Path;
import org.apache.kafka.clients.CommonClientConfigs;
import org.apache.kafka.common.config.SaslConfigs;
import org.apache.kafka.common.config.SslConfigs;
import org.apache.kafka.common.security.oauthbearer.ClientJwtValidator;
import org.apache.kafka.common.security.oauthbearer.OAuthBearerLoginModule;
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
    SCRAM_SHA_512,
    OAUTHBEARER
  }

  private static final Option<String> USER =
      Option.text("user")
          .describedAs("The name to log in with, through SASL; for OAuth, the client's id.");
  private static final Option<SecretReference> CREDENTIAL =
      Option.credential("credential")
          .describedAs("The user's password; for OAuth, the client's secret.");
  private static final Option<Mechanism> SASL_MECHANISM =
      Option.choice("sasl-mechanism", Mechanism.class)
          .orElse(Mechanism.PLAIN)
          .describedAs("How the password is proved to the broker.");
  private static final Option<String> TOKEN_ENDPOINT =
      Option.text("token-endpoint")
          .as("URL", KafkaSecurity::url)
          .describedAs("Where `oauthbearer` gets its tokens, by the client credentials grant.");
  private static final Option<String> TOKEN_SCOPE =
      Option.text("token-scope").describedAs("The scope to ask `token-endpoint` for.");
  private static final Option<Map<String, String>> SASL_EXTENSIONS =
      Option.properties("sasl-extensions")
          .as("properties", KafkaSecurity::extensions)
          .orElse(Map.of())
          .describedAs(
              "What `oauthbearer` tells the broker beside the token, such as `logicalCluster`.");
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
      List.of(
          USER,
          CREDENTIAL,
          SASL_MECHANISM,
          TOKEN_ENDPOINT,
          TOKEN_SCOPE,
          SASL_EXTENSIONS,
          TLS,
          TLS_CA,
          TLS_CERTIFICATE,
          TLS_KEY);

  /** Spark masks an option whose value has this word, and Kafka skips what precedes a PEM block. */
  private static final String REDACTED_BY_SPARK = "secret\n";

  /** Kafka would wait for a silent token endpoint for ever. */
  private static final String TOKEN_TIMEOUT_MILLIS = "10000";

  private KafkaSecurity() {}

  static ValidationResult validate(Settings settings) {
    return ValidationResult.valid()
        .andCheck(() -> needs(settings, USER, CREDENTIAL))
        .andCheck(() -> needs(settings, CREDENTIAL, USER))
        .andCheck(() -> needs(settings, SASL_MECHANISM, USER))
        .andCheck(() -> checkOAuth(settings))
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

  static Map<String, String> properties(
      Settings settings, CredentialVault vault, Supplier<Configuration> hadoop) {
    Map<String, String> properties = new HashMap<>();
    String transport = encrypts(settings) ? "SSL" : "PLAINTEXT";
    properties.put(
        CommonClientConfigs.SECURITY_PROTOCOL_CONFIG,
        settings.has(USER) ? "SASL_" + transport : transport);
    if (settings.has(USER)) {
      Mechanism mechanism = settings.get(SASL_MECHANISM);
      Secret password = vault.resolve(settings.get(CREDENTIAL));
      properties.put(SaslConfigs.SASL_MECHANISM, mechanism.name().replace('_', '-'));
      if (mechanism == Mechanism.OAUTHBEARER) {
        properties.putAll(oauth(settings, password));
      } else {
        properties.put(
            SaslConfigs.SASL_JAAS_CONFIG, login(mechanism, settings.get(USER), password));
      }
    }
    if (settings.has(TLS_CA)) {
      properties.put(SslConfigs.SSL_TRUSTSTORE_TYPE_CONFIG, "PEM");
      properties.put(
          SslConfigs.SSL_TRUSTSTORE_CERTIFICATES_CONFIG, pem(settings, TLS_CA, hadoop.get()));
    }
    if (settings.has(TLS_CERTIFICATE)) {
      properties.put(SslConfigs.SSL_KEYSTORE_TYPE_CONFIG, "PEM");
      properties.put(
          SslConfigs.SSL_KEYSTORE_CERTIFICATE_CHAIN_CONFIG,
          pem(settings, TLS_CERTIFICATE, hadoop.get()));
      properties.put(
          SslConfigs.SSL_KEYSTORE_KEY_CONFIG,
          REDACTED_BY_SPARK + vault.resolve(settings.get(TLS_KEY)).reveal());
    }
    return properties;
  }

  private static void checkOAuth(Settings settings) {
    if (settings.get(SASL_MECHANISM) != Mechanism.OAUTHBEARER) {
      OptionChecks.refuse(
          settings,
          List.of(TOKEN_ENDPOINT, TOKEN_SCOPE, SASL_EXTENSIONS),
          "applies only with sasl-mechanism = oauthbearer.");
    } else if (!settings.has(TOKEN_ENDPOINT)) {
      throw settings.invalid(TOKEN_ENDPOINT, "is required with sasl-mechanism = oauthbearer.");
    }
  }

  private static Map<String, String> oauth(Settings settings, Secret secret) {
    StringBuilder login = new StringBuilder(OAuthBearerLoginModule.class.getName() + " required");
    settings
        .get(SASL_EXTENSIONS)
        .forEach((name, value) -> login.append(" extension_" + name + "=" + quoted(value)));
    return Map.of(
        SaslConfigs.SASL_JAAS_CONFIG, login + ";",
        SaslConfigs.SASL_LOGIN_CALLBACK_HANDLER_CLASS, TokenEndpointLogin.class.getName(),
        // The default would choose this too, and cannot be made without a library of the broker's.
        SaslConfigs.SASL_OAUTHBEARER_JWT_VALIDATOR_CLASS, ClientJwtValidator.class.getName(),
        SaslConfigs.SASL_OAUTHBEARER_TOKEN_ENDPOINT_URL, settings.get(TOKEN_ENDPOINT),
        SaslConfigs.SASL_OAUTHBEARER_CLIENT_CREDENTIALS_CLIENT_ID, settings.get(USER),
        SaslConfigs.SASL_OAUTHBEARER_CLIENT_CREDENTIALS_CLIENT_SECRET, secret.reveal(),
        SaslConfigs.SASL_OAUTHBEARER_SCOPE, settings.find(TOKEN_SCOPE).orElse(""),
        SaslConfigs.SASL_LOGIN_CONNECT_TIMEOUT_MS, TOKEN_TIMEOUT_MILLIS,
        SaslConfigs.SASL_LOGIN_READ_TIMEOUT_MS, TOKEN_TIMEOUT_MILLIS);
  }

  private static String url(String text) {
    if (!text.matches("https?://[^\\s/@,]+(/[^\\s,]*)?")) {
      throw new IllegalArgumentException(
          "expected a URL such as https://login.example.com/oauth2/token, without a secret in it.");
    }
    return text;
  }

  private static Map<String, String> extensions(Map<String, String> stated) {
    if (!stated.keySet().stream().allMatch(name -> name.matches("[A-Za-z]+"))) {
      throw new IllegalArgumentException("the name of an extension has only letters.");
    }
    return stated;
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

  private static String pem(Settings settings, Option<String> option, Configuration hadoop) {
    Path file = new Path(settings.get(option));
    String text;
    try (InputStream in = file.getFileSystem(hadoop).open(file)) {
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
