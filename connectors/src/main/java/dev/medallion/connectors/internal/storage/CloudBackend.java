package dev.medallion.connectors.internal.storage;

import dev.medallion.framework.MedallionException;
import dev.medallion.framework.RunContext;
import dev.medallion.framework.config.Option;
import dev.medallion.framework.config.Settings;
import dev.medallion.framework.internal.spark.SparkSessions;
import dev.medallion.framework.secrets.CredentialVault;
import java.io.IOException;
import java.util.List;
import java.util.Map;
import java.util.Optional;
import java.util.regex.Matcher;
import java.util.regex.Pattern;
import org.apache.hadoop.conf.Configuration;
import org.apache.hadoop.fs.Path;
import org.apache.spark.sql.SparkSession;

/**
 * Files in a cloud's store. A connection's keys become Hadoop's settings for one bucket, or on
 * Azure one account. They reach executors with each task, and are in no plan or checkpoint as a
 * reader's options are.
 */
public abstract sealed class CloudBackend extends StorageBackend
    permits S3Backend, AzureBackend, GcsBackend {
  private final String type;
  private final Pattern address;
  private final Option<String> path;
  private final Option<String> bucketOption;

  /** The first group of {@code address} is a location's bucket or account. */
  CloudBackend(String type, Pattern address, Option<String> path, Option<String> bucketOption) {
    this.type = type;
    this.address = address;
    this.path = path;
    this.bucketOption = bucketOption;
  }

  /** The {@code type} of its connections, sources and sinks. */
  final String type() {
    return type;
  }

  /** The key by which a connection names its bucket or account. */
  final Option<String> bucketOption() {
    return bucketOption;
  }

  /** The bucket or account that the settings name; a connection need not name one. */
  final Optional<String> bucket(Settings settings) {
    return settings.find(path).flatMap(this::bucketAt).or(() -> settings.find(bucketOption));
  }

  /** The bucket or account of a location, if that is in this cloud. */
  final Optional<String> bucketAt(String location) {
    Matcher parts = address.matcher(location);
    return parts.matches() ? Optional.of(parts.group(1)) : Optional.empty();
  }

  /** Hadoop's settings for one bucket or account. They hold secrets. */
  abstract Map<String, String> settingsFor(String bucket, Settings settings, CredentialVault vault);

  /** Those of the settings, by Hadoop's names, that tell which server holds the bucket. */
  List<String> serverKeys(String bucket) {
    return List.of();
  }

  @Override
  public void connect(Settings settings, SparkSession spark, RunContext context) {
    String bucket = bucket(settings).orElseThrow();
    Map<String, String> wanted = settingsFor(bucket, settings, context.vault());
    Configuration hadoop = SparkSessions.hadoop(spark);
    wanted.forEach(hadoop::set);
    Configuration inUse;
    try {
      inUse = new Path(location(settings)).getFileSystem(hadoop).getConf();
    } catch (IOException e) {
      throw StorageErrors.of("reach", location(settings), e);
    }
    // Hadoop keeps one client for each name, and would hand it out whatever it is now told.
    for (String key : serverKeys(bucket)) {
      if (wanted.containsKey(key) && !wanted.get(key).equals(inUse.get(key))) {
        throw new MedallionException(
            "This process already reaches %s with another endpoint. Use one connection for each %s."
                .formatted(bucket, bucketOption().key()));
      }
    }
    wanted.forEach(spark.conf()::set);
  }

  /** Requires a path, and that it lies where the connection says. */
  final void checkPath(Settings settings) {
    if (!settings.has(path)) {
      throw settings.invalid(path, "is required.");
    }
    Option<String> bucket = bucketOption();
    if (settings.has(bucket) && !bucket(settings).equals(settings.find(bucket))) {
      throw settings.invalid(
          path, "is not in the " + bucket.key() + " \"" + settings.get(bucket) + "\".");
    }
  }

  /** An address, with a slash after a bucket alone. The pattern's second group is the path. */
  static String withRoot(String text, Pattern address, String example) {
    Matcher parts = address.matcher(text);
    if (!parts.matches()) {
      // The text is not repeated, since some tools take keys in the address.
      throw new IllegalArgumentException("expected an address such as " + example);
    }
    return parts.group(2) == null ? text + "/" : text;
  }

  /** A URL of a server alone, without its last slash. */
  static String server(String text) {
    if (!text.matches("https?://[\\w.-]+(:\\d{1,5})?/?")) {
      throw new IllegalArgumentException(
          "expected a server such as https://storage.example.com:8443, without a path or keys.");
    }
    return text.replaceFirst("/$", "");
  }
}
