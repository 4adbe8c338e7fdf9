package dev.medallion.connectors.files;

/** The sink {@code s3}: Parquet, ORC, Avro, JSON or CSV files in a bucket. */
public final class S3Loader extends StoreLoader {
  public S3Loader() {
    super(new S3Store());
  }

  @Override
  public String sinkType() {
    return "s3";
  }
}
