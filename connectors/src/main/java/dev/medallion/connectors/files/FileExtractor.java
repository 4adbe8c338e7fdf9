package dev.medallion.connectors.files;

/** The source {@code file}: Parquet, ORC, Avro, JSON or CSV files in a folder. */
public final class FileExtractor extends StoreExtractor {
  public FileExtractor() {
    super(new LocalStore());
  }

  @Override
  public String sourceType() {
    return "file";
  }
}
