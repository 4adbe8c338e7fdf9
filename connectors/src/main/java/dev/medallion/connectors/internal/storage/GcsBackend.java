package dev.medallion.connectors.internal.storage;

import dev.medallion.framework.config.Option;
import dev.medallion.framework.config.Settings;
import dev.medallion.framework.internal.Extension;
import dev.medallion.framework.internal.spark.FileSystemClasses;
import dev.medallion.framework.secrets.CredentialVault;
import dev.medallion.framework.secrets.SecretReference;
import java.util.List;
import java.util.Map;
import java.util.TreeMap;
import java.util.regex.Pattern;

/** Objects in a bucket of Google Cloud Storage. */
public final class GcsBackend extends CloudBackend {
  /** What precedes the names of the client's settings. */
  public static final String CLIENT = "fs.gs.";

  /** The setting that holds a service account's key. Spark masks it for its last word. */
  public static final String KEY_SETTING = "auth.service.account.secret";

  private static final String NAME = "[a-z0-9][a-z0-9._-]*";
  private static final Pattern ADDRESS = Pattern.compile("gs://(" + NAME + ")(/.*)?");
  private static final String ROOT_URL = "storage.root.url";

  private static final Option<String> PATH =
      Option.location("path")
          .as("Google Cloud Storage address", GcsBackend::address)
          .describedAs("`gs://bucket/prefix`. A source may also name one object, or a glob.");
  private static final Option<String> BUCKET =
      Option.text("bucket").describedAs("The bucket that a connection serves.");
  private static final Option<SecretReference> CREDENTIAL =
      Option.credential("credential")
          .describedAs(
              "A service account's key, as JSON. Without it, Application Default Credentials are used.");
  private static final Option<String> ENDPOINT =
      Option.text("endpoint")
          .as("URL", CloudBackend::server)
          .describedAs(
              "The server, if it is not Google's public one. Over `http://`, no default credentials are used.");
  private static final Option<Map<String, String>> PROPERTIES =
      Option.properties("properties")
          .orElse(Map.of())
          .secret()
          .describedAs(
              "Other settings of Google's Hadoop connector for this bucket, such as `fs.gs.requester.pays.mode`.");

  public GcsBackend() {
    super("gcs", ADDRESS, PATH, BUCKET);
  }

  /** What precedes the settings of one bucket. No bucket has a slash in its name. */
  public static String prefixOf(String bucket) {
    return CLIENT + "bucket." + bucket + "/";
  }

  @Override
  public List<Option<?>> options() {
    return List.of(PATH, BUCKET, CREDENTIAL, ENDPOINT, PROPERTIES);
  }

  @Override
  public void check(Settings settings) {
    checkPath(settings);
  }

  @Override
  public String location(Settings settings) {
    return settings.get(PATH);
  }

  @Override
  Map<String, String> settingsFor(String bucket, Settings settings, CredentialVault vault) {
    Map<String, String> hadoop =
        new TreeMap<>(Extension.GCS.load(FileSystemClasses.class).hadoopSettings());
    Map<String, String> own = new TreeMap<>();
    // Jobs retry for themselves.
    own.put("http.max.retry", "5");
    settings
        .find(ENDPOINT)
        .ifPresent(
            server -> {
              own.put(ROOT_URL, server + "/");
              // The client would rename such folders through Google's public server.
              own.put("hierarchical.namespace.folders.enable", "false");
              if (server.startsWith("http://")) {
                own.put("auth.type", "UNAUTHENTICATED");
              }
            });
    settings.find(CREDENTIAL).ifPresent(key -> own.put(KEY_SETTING, vault.resolve(key).reveal()));
    settings
        .get(PROPERTIES)
        .forEach((name, value) -> own.put(name.replaceFirst("^fs\\.gs\\.", ""), value));
    own.forEach((name, value) -> hadoop.put(prefixOf(bucket) + name, value));
    return hadoop;
  }

  @Override
  List<String> serverKeys(String bucket) {
    return List.of(prefixOf(bucket) + ROOT_URL);
  }

  private static String address(String text) {
    return withRoot(text, ADDRESS, "gs://bucket/prefix.");
  }
}
