package dev.medallion.connectors.files;

import dev.medallion.connectors.internal.storage.S3Backend;

/** The sink {@code s3}: Parquet, ORC, Avro, JSON or CSV files in a bucket. */
public final class S3Loader extends AbstractFileLoader {
  public S3Loader() {
    super(new S3Backend());
  }

  @Override
  public String sinkType() {
    return "s3";
  }
}
