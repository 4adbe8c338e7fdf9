package dev.medallion.connectors.internal.storage;

import com.google.common.collect.Maps;
import dev.medallion.framework.MedallionException;
import dev.medallion.framework.RunContext;
import dev.medallion.framework.config.Option;
import dev.medallion.framework.config.Settings;
import dev.medallion.framework.config.ValidationResult;
import dev.medallion.framework.internal.spark.SparkSessions;
import dev.medallion.framework.secrets.CredentialVault;
import dev.medallion.framework.secrets.SecretReference;
import java.io.IOException;
import java.io.UncheckedIOException;
import java.net.URI;
import java.util.List;
import java.util.Map;
import java.util.TreeMap;
import java.util.regex.Pattern;
import org.apache.hadoop.conf.Configuration;
import org.apache.hadoop.fs.FileSystem;
import org.apache.spark.sql.SparkSession;

/** Objects in a bucket of S3. */
public final class S3Backend extends CloudBackend {
  private static final String NAME = "[a-zA-Z0-9][a-zA-Z0-9._-]*";
  private static final Pattern ADDRESS = Pattern.compile("s3a://(" + NAME + ")(/.*)?");
  private static final Pattern AMAZON =
      Pattern.compile("https?://[^/]+\\.amazonaws\\.com(\\.cn)?(:\\d+)?(/.*)?");
  private static final String S3A = "fs.s3a.";
  private static final String PROVIDER = "aws.credentials.provider";

  private static final Map<String, String> CLIENT_DEFAULTS =
      Map.of(
          // Keys in Hadoop's settings come first. Its own list then knows neither profiles nor web
          // identities.
          S3A + PROVIDER,
          "org.apache.hadoop.fs.s3a.TemporaryAWSCredentialsProvider,org.apache.hadoop.fs.s3a.SimpleAWSCredentialsProvider,software.amazon.awssdk.auth.credentials.DefaultCredentialsProvider",
          // Jobs retry for themselves, and Hadoop would take an hour to give up on a silent server.
          S3A + "retry.limit",
          "2",
          S3A + "attempts.maximum",
          "2",
          S3A + "connection.timeout",
          "60s");

  private static final Option<String> PATH =
      Option.text("path")
          .as("S3 address", S3Backend::address)
          .describedAs(
              "`s3://bucket/prefix` or `s3a://bucket/prefix`. A source may also name one object, or a glob.");
  private static final Option<String> BUCKET =
      Option.text("bucket")
          .as("name", S3Backend::bucketName)
          .describedAs("The bucket, in place of `path`.");
  private static final Option<String> PREFIX =
      Option.text("prefix")
          .describedAs("The folder in `bucket`; for a source also one object, or a glob.");
  private static final Option<String> ENDPOINT =
      Option.text("endpoint")
          .as("URL", S3Backend::endpoint)
          .describedAs("The server, if it is not Amazon's.");
  private static final Option<String> REGION =
      Option.text("region")
          .describedAs("The bucket's region; `us-east-1` with an `endpoint` that is not Amazon's.");
  private static final Option<Boolean> PATH_STYLE =
      Option.flag("path-style-access")
          .describedAs(
              "Whether the bucket goes in the URL's path, not in its host name. By default it does where there is an `endpoint`.");
  public static final Option<String> ACCESS_KEY =
      Option.text("access-key")
          .secret()
          .describedAs("The access key's id. Without it, AWS's default credential chain is used.");
  public static final Option<SecretReference> CREDENTIAL =
      Option.credential("credential").describedAs("The secret key.");
  public static final Option<SecretReference> SESSION_TOKEN =
      Option.credential("session-token").describedAs("The token of temporary keys.");
  private static final Option<Map<String, String>> PROPERTIES =
      Option.properties("properties")
          .orElse(Map.of())
          .secret()
          .describedAs(
              "Other settings of Hadoop's S3A client for this bucket, such as `fs.s3a.encryption.algorithm`.");

  public S3Backend() {
    super("s3", ADDRESS, PATH, BUCKET);
  }

  @Override
  public List<Option<?>> options() {
    return List.of(
        PATH,
        BUCKET,
        PREFIX,
        ENDPOINT,
        REGION,
        PATH_STYLE,
        ACCESS_KEY,
        CREDENTIAL,
        SESSION_TOKEN,
        PROPERTIES);
  }

  @Override
  public void check(Settings settings) {
    ValidationResult.valid()
        .andCheck(() -> checkLocation(settings))
        .andCheck(() -> checkKeys(settings))
        .orThrow();
  }

  @Override
  public String location(Settings settings) {
    return settings
        .find(PATH)
        .orElseGet(
            () ->
                address(
                    "s3a://"
                        + settings.get(BUCKET)
                        + "/"
                        + settings.find(PREFIX).orElse("").replaceFirst("^/+", "")));
  }

  @Override
  public Option<?> locatedBy(Settings settings) {
    return settings.has(PATH) ? PATH : PREFIX;
  }

  @Override
  public void connect(Settings settings, SparkSession spark, RunContext context) {
    String bucket = bucket(settings).orElseThrow();
    Configuration hadoop = SparkSessions.hadoop(spark);
    Map<String, String> wanted = settingsFor(bucket, settings, context.vault());
    wanted.putAll(clientDefaults(hadoop));
    wanted.forEach(hadoop::set);
    requireOneIdentity(bucket, wanted, hadoop);
    wanted.forEach(spark.conf()::set);
  }

  @Override
  public Map<String, String> settingsFor(String bucket, Settings settings, CredentialVault vault) {
    checkKeys(settings);
    Map<String, String> own = new TreeMap<>();
    settings.find(ENDPOINT).map(S3Backend::endpointSettings).ifPresent(own::putAll);
    settings.find(REGION).ifPresent(region -> own.put("endpoint.region", region));
    settings.find(PATH_STYLE).ifPresent(style -> own.put("path.style.access", style.toString()));
    if (settings.has(ACCESS_KEY)) {
      own.put("access.key", settings.get(ACCESS_KEY));
      own.put("secret.key", vault.resolve(settings.get(CREDENTIAL)).reveal());
      settings
          .find(SESSION_TOKEN)
          .ifPresent(token -> own.put("session.token", vault.resolve(token).reveal()));
      own.put(
          PROVIDER,
          "org.apache.hadoop.fs.s3a."
              + (settings.has(SESSION_TOKEN) ? "Temporary" : "Simple")
              + "AWSCredentialsProvider");
    }
    settings
        .get(PROPERTIES)
        .forEach((name, value) -> own.put(name.replaceFirst("^fs\\.s3a\\.", ""), value));
    Map<String, String> hadoop = new TreeMap<>();
    own.forEach((name, value) -> hadoop.put(key(bucket, name), value));
    return hadoop;
  }

  private static Map<String, String> endpointSettings(String endpoint) {
    if (AMAZON.matcher(endpoint).matches()) {
      // Hadoop finds the region in the name, and Amazon refuses a signature for any other.
      return Map.of("endpoint", endpoint, "path.style.access", "true");
    }
    return Map.of(
        "endpoint",
        endpoint,
        "endpoint.region",
        "us-east-1",
        "path.style.access",
        "true",
        // Servers that show a folder as a bucket have no ETag for a file put there directly.
        "change.detection.version.required",
        "false",
        // Many demand a Content-MD5 on a delete of several objects, which AWS's client no longer
        // sends.
        "multiobjectdelete.enable",
        "false");
  }

  /** Medallion's defaults for every bucket, in place of those of Hadoop's that nobody has set. */
  public static Map<String, String> clientDefaults(Configuration hadoop) {
    return Maps.filterKeys(
        CLIENT_DEFAULTS,
        name -> {
          String[] origins = hadoop.getPropertySources(name);
          return origins == null || origins[origins.length - 1].contains("core-default");
        });
  }

  /**
   * Hadoop keeps one client for each bucket's name, and would hand it out whatever it is now told.
   */
  private static void requireOneIdentity(
      String bucket, Map<String, String> wanted, Configuration hadoop) {
    Configuration inUse;
    try {
      inUse = FileSystem.get(URI.create("s3a://" + bucket + "/"), hadoop).getConf();
    } catch (IOException e) {
      throw new UncheckedIOException(e);
    }
    boolean temporary = wanted.containsKey(key(bucket, "session.token"));
    for (String name : temporary ? List.of("endpoint") : List.of("endpoint", "access.key")) {
      String value = wanted.get(key(bucket, name));
      if (value != null && !value.equals(inUse.get(S3A + name))) {
        throw new MedallionException(
            "This process already reaches the bucket "
                + bucket
                + " with another "
                + name.replace('.', '-')
                + ". Use one connection for each bucket.");
      }
    }
  }

  private void checkLocation(Settings settings) {
    if (!settings.has(PATH) && !settings.has(BUCKET)) {
      throw settings.invalid(PATH, "is required, or else bucket.");
    } else if (settings.has(PATH) && settings.has(PREFIX)) {
      throw settings.invalid(PREFIX, "goes with bucket, not with path.");
    } else if (settings.has(BUCKET) && !bucket(settings).equals(settings.find(BUCKET))) {
      throw settings.invalid(PATH, "is not in the bucket \"" + settings.get(BUCKET) + "\".");
    }
  }

  public static void checkKeys(Settings settings) {
    if (settings.has(ACCESS_KEY) && !settings.has(CREDENTIAL)) {
      throw settings.invalid(
          CREDENTIAL, "is required with access-key, as in \"env:AWS_SECRET_ACCESS_KEY\".");
    } else if (!settings.has(ACCESS_KEY)
        && (settings.has(CREDENTIAL) || settings.has(SESSION_TOKEN))) {
      throw settings.invalid(ACCESS_KEY, "is required with credential and session-token.");
    }
  }

  private static String key(String bucket, String name) {
    return S3A + "bucket." + bucket + "." + name;
  }

  private static String address(String text) {
    String address = text.replaceFirst("^s3://", "s3a://").replaceFirst("/+$", "");
    return withRoot(address, ADDRESS, "s3://bucket/prefix. With bucket, use prefix.");
  }

  private static String bucketName(String text) {
    if (!text.matches(NAME)) {
      throw new IllegalArgumentException(
          "expected a bucket's name alone. For a whole address, use path.");
    }
    return text;
  }

  private static String endpoint(String text) {
    if (!text.matches("https?://[^\\s/@]+(/\\S*)?")) {
      throw new IllegalArgumentException(
          "expected a URL such as https://s3.example.com, without keys in it.");
    }
    return text;
  }
}
