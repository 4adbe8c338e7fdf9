package dev.medallion.connectors.files;

import dev.medallion.connectors.internal.storage.StorageBackend;

/** The source {@code file}: Parquet, ORC, Avro, JSON or CSV files in a folder. */
public final class FileExtractor extends AbstractFileExtractor {
  public FileExtractor() {
    super(new StorageBackend());
  }

  @Override
  public String sourceType() {
    return "file";
  }
}
