package dev.medallion.connectors.files;

import dev.medallion.connectors.internal.storage.StorageBackend;

/** The sink {@code file}: Parquet, ORC, Avro, JSON or CSV files in a folder. */
public final class FileLoader extends AbstractFileLoader {
  public FileLoader() {
    super(new StorageBackend());
  }

  @Override
  public String sinkType() {
    return "file";
  }
}
