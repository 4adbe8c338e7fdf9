package dev.medallion.formats.internal.text;

import java.io.BufferedInputStream;
import java.io.FilterInputStream;
import java.io.IOException;
import java.io.InputStream;
import java.util.Arrays;
import java.util.HexFormat;
import java.util.Locale;
import java.util.regex.Pattern;
import java.util.zip.InflaterInputStream;
import org.apache.commons.compress.archivers.zip.ZipArchiveEntry;
import org.apache.commons.compress.archivers.zip.ZipArchiveInputStream;
import org.apache.commons.compress.compressors.CompressorStreamFactory;
import org.apache.hadoop.conf.Configuration;
import org.apache.hadoop.io.compress.CompressionCodec;
import org.apache.hadoop.io.compress.Lz4Codec;
import org.apache.hadoop.io.compress.SnappyCodec;
import org.apache.hadoop.util.ReflectionUtils;
import org.jspecify.annotations.Nullable;

/**
 * A file's compression. Its first bytes decide, since a download is often decompressed but not
 * renamed.
 */
enum FileCompression {
  GZIP("1f8b", CompressorStreamFactory.GZIP),
  BZIP2("425a683.(314159|177245)", CompressorStreamFactory.BZIP2),
  ZSTD("28b52ffd", CompressorStreamFactory.ZSTANDARD),
  XZ("fd377a585a00", CompressorStreamFactory.XZ),
  LZ4("04224d18", CompressorStreamFactory.LZ4_FRAMED),
  ZIP("504b0304", ""),
  // What Hadoop writes has no signature, so the extension decides.
  DEFLATE(".*\\.deflate$", ""),
  HADOOP_SNAPPY(".*\\.snappy$", ""),
  HADOOP_LZ4(".*\\.lz4$", ""),
  NONE("", "");

  static final int SIGNATURE_BYTES = 10;

  private static final int BUFFER_BYTES = 1 << 16;
  private static final Pattern EXTENSION =
      Pattern.compile("\\.(gz|gzip|bz2|zst|zstd|xz|lz4|zip|deflate|snappy)$");

  /** Matches the start of the first bytes in hex, followed by a space and the file's name. */
  private final Pattern signature;

  private final String compressor;

  FileCompression(String signature, String compressor) {
    this.signature = Pattern.compile(signature, Pattern.DOTALL);
    this.compressor = compressor;
  }

  static FileCompression of(String name, byte[] start) {
    String file = HexFormat.of().formatHex(start) + " " + name;
    return Arrays.stream(values())
        .filter(kind -> kind.signature.matcher(file).lookingAt())
        .findFirst()
        .orElseThrow();
  }

  /** The name in lower case, without the extension of its compression. */
  static String unpackedName(String name) {
    return EXTENSION.matcher(name.toLowerCase(Locale.ROOT)).replaceFirst("");
  }

  InputStream unpack(InputStream packed) throws IOException {
    InputStream in = new BufferedInputStream(packed, BUFFER_BYTES);
    return switch (this) {
      case NONE -> in;
      case ZIP -> new OnlyEntry(new ZipArchiveInputStream(in));
      case DEFLATE -> new InflaterInputStream(in);
      case HADOOP_SNAPPY -> hadoop(SnappyCodec.class).createInputStream(in);
      case HADOOP_LZ4 -> hadoop(Lz4Codec.class).createInputStream(in);
      default -> new CompressorStreamFactory(true).createCompressorInputStream(compressor, in);
    };
  }

  private static CompressionCodec hadoop(Class<? extends CompressionCodec> codec) {
    return ReflectionUtils.newInstance(codec, new Configuration(false));
  }

  /** The one file in an archive. A second would be lost unnoticed, so it is refused. */
  private static final class OnlyEntry extends FilterInputStream {
    private final ZipArchiveInputStream archive;

    OnlyEntry(ZipArchiveInputStream archive) throws IOException {
      super(archive);
      this.archive = archive;
      String name = nextFile();
      if (name != null && name.matches("\\[Content_Types].xml|mimetype|(_rels|xl|docProps)/.*")) {
        throw new IOException("it is a workbook. Save it as CSV.");
      }
    }

    @Override
    public int read(byte[] target, int offset, int length) throws IOException {
      int count = archive.read(target, offset, length);
      if (count < 0 && nextFile() != null) {
        throw new IOException("the archive holds several files. Unpack it.");
      }
      return count;
    }

    private @Nullable String nextFile() throws IOException {
      for (ZipArchiveEntry entry = archive.getNextEntry();
          entry != null;
          entry = archive.getNextEntry()) {
        if (!entry.isDirectory() && !entry.getName().startsWith("__MACOSX/")) {
          return entry.getName();
        }
      }
      return null;
    }
  }
}
