package dev.medallion.connectors.files;

/** The source {@code s3}: Parquet, ORC, Avro, JSON or CSV files in a bucket. */
public final class S3Extractor extends StoreExtractor {
  public S3Extractor() {
    super(new S3Store());
  }

  @Override
  public String sourceType() {
    return "s3";
  }
}
