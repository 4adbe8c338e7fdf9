package dev.medallion.connectors.internal.storage;

import dev.medallion.formats.internal.text.TextFile;
import dev.medallion.framework.config.Option;
import dev.medallion.framework.config.Settings;
import dev.medallion.internal.MessageText;
import java.util.Arrays;
import java.util.List;
import java.util.Optional;

/** What a file holds. */
public enum DataFileFormat {
  PARQUET(List.of("parquet", "parq", "pq"), List.of("none", "snappy", "gzip", "zstd", "lz4")),
  ORC(List.of("orc"), List.of("none", "snappy", "zlib", "zstd", "lz4")),
  AVRO(List.of("avro"), List.of("none", "snappy", "deflate", "bzip2", "xz", "zstd")),
  JSON(
      List.of("json", "jsonl", "ndjson"),
      List.of("none", "gzip", "bzip2", "deflate", "snappy", "lz4")),
  CSV(
      List.of("csv", "tsv", "tab", "psv"),
      List.of("none", "gzip", "bzip2", "deflate", "snappy", "lz4"));

  public static final Option<DataFileFormat> OPTION =
      Option.choice("format", DataFileFormat.class)
          .describedAs(
              "What the files hold. By default their extension says; a sink without one writes Parquet.");

  private final List<String> extensions;

  private final List<String> compressions;

  DataFileFormat(List<String> extensions, List<String> compressions) {
    this.extensions = extensions;
    this.compressions = compressions;
  }

  public static Optional<DataFileFormat> ofName(String name) {
    String extension = TextFile.extension(name);
    return Arrays.stream(values())
        .filter(format -> format.extensions.contains(extension))
        .findFirst();
  }

  /** The format as far as the settings tell. */
  public static Optional<DataFileFormat> stated(Settings settings, String location) {
    return settings.find(OPTION).or(() -> ofName(location));
  }

  public boolean isText() {
    return this == JSON || this == CSV;
  }

  /** The codecs that it can be written with. */
  public List<String> compressions() {
    return compressions;
  }

  @Override
  public String toString() {
    return MessageText.kebab(this);
  }
}
