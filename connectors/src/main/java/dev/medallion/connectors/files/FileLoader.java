package dev.medallion.connectors.files;

/** The sink {@code file}: Parquet, ORC, Avro, JSON or CSV files in a folder. */
public final class FileLoader extends StoreLoader {
  public FileLoader() {
    super(new LocalStore());
  }

  @Override
  public String sinkType() {
    return "file";
  }
}
