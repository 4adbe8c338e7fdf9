package dev.medallion.connectors.internal.storage;

import dev.medallion.framework.MedallionException;
import dev.medallion.framework.PipelineConfig;
import dev.medallion.framework.config.Option;
import dev.medallion.framework.config.Settings;
import dev.medallion.framework.secrets.CredentialVault;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Map;
import java.util.TreeMap;
import org.slf4j.LoggerFactory;

/**
 * Applies a pipeline's {@code s3} connections to its {@code storage} and to all else in their
 * buckets.
 */
public final class S3Connections {
  private static final Option<Map<String, Settings>> CONNECTIONS =
      Option.namedSections("connections");
  private static final Option<String> TYPE = Option.text("type").orElse("");
  private static final List<Option<String>> ROOTS =
      List.of(Option.location("storage"), Option.location("checkpoints"));

  private S3Connections() {}

  /**
   * Hadoop's settings, {@code fs.s3a.bucket.NAME.*}, to be set in the session. They hold secrets. A
   * bucket takes the first connection that names it; that of {@code storage} or {@code checkpoints}
   * may also take the only connection that names none.
   */
  public static Map<String, String> hadoopSettings(PipelineConfig config, CredentialVault vault) {
    List<Settings> connections =
        config.settings().get(CONNECTIONS).values().stream()
            .filter(each -> each.get(TYPE).equals("s3"))
            .toList();
    Map<String, Settings> byBucket = new LinkedHashMap<>();
    connections.forEach(
        each -> S3Backend.bucket(each).ifPresent(bucket -> byBucket.putIfAbsent(bucket, each)));
    List<Settings> general =
        connections.stream().filter(each -> S3Backend.bucket(each).isEmpty()).toList();
    List<String> roots =
        ROOTS.stream()
            .flatMap(root -> config.settings().find(root).flatMap(S3Backend::bucketOf).stream())
            .toList();
    for (String bucket : roots) {
      if (general.size() > 1 && !byBucket.containsKey(bucket)) {
        throw general
            .get(0)
            .invalid(
                TYPE,
                "several s3 connections could serve the tables in "
                    + bucket
                    + ". Give one of them bucket = \""
                    + bucket
                    + "\".");
      }
      general.forEach(only -> byBucket.putIfAbsent(bucket, only));
    }
    Map<String, String> hadoop = new TreeMap<>();
    byBucket.forEach(
        (bucket, connection) -> {
          try {
            hadoop.putAll(S3Backend.hadoopSettings(bucket, connection, vault));
          } catch (MedallionException e) {
            if (roots.contains(bucket)) {
              throw e;
            }
            // Reading the tables must not need a source's secret. The source will ask for it
            // itself.
            LoggerFactory.getLogger(S3Connections.class)
                .warn("The bucket {} has no keys: {}", bucket, e.getMessage());
          }
        });
    return hadoop;
  }
}
