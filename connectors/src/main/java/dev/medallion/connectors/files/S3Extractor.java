package dev.medallion.connectors.files;

import dev.medallion.connectors.internal.storage.S3Backend;

/** The source {@code s3}: Parquet, ORC, Avro, JSON or CSV files in a bucket. */
public final class S3Extractor extends AbstractFileExtractor {
  public S3Extractor() {
    super(new S3Backend());
  }

  @Override
  public String sourceType() {
    return "s3";
  }
}
