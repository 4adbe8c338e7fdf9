package dev.medallion.pipeline.internal;

import dev.medallion.connectors.files.S3Connections;
import dev.medallion.framework.RunContext;

/** Lets a run reach storage on S3 with the credentials of the connection to its bucket. */
public final class StorageAccess {
  private StorageAccess() {}

  public static void grant(RunContext context) {
    S3Connections.hadoopSettings(context.config(), context.vault())
        .forEach(context.spark().conf()::set);
  }
}
