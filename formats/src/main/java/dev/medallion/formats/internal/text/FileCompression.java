package dev.medallion.formats.internal.text;

import java.io.BufferedInputStream;
import java.io.FilterInputStream;
import java.io.IOException;
import java.io.InputStream;
import java.util.HexFormat;
import java.util.Locale;
import java.util.regex.Pattern;
import java.util.zip.InflaterInputStream;
import org.apache.commons.compress.archivers.zip.ZipArchiveEntry;
import org.apache.commons.compress.archivers.zip.ZipArchiveInputStream;
import org.apache.commons.compress.compressors.bzip2.BZip2CompressorInputStream;
import org.apache.commons.compress.compressors.gzip.GzipCompressorInputStream;
import org.apache.commons.compress.compressors.lz4.FramedLZ4CompressorInputStream;
import org.apache.commons.compress.compressors.xz.XZCompressorInputStream;
import org.apache.commons.compress.compressors.zstandard.ZstdCompressorInputStream;
import org.apache.hadoop.conf.Configuration;
import org.apache.hadoop.io.compress.Lz4Codec;
import org.apache.hadoop.io.compress.SnappyCodec;
import org.apache.hadoop.util.ReflectionUtils;
import org.jspecify.annotations.Nullable;

/**
 * How a file is packed. Its first bytes decide, since a download is often unpacked but not renamed.
 */
enum FileCompression {
  NONE,
  GZIP,
  BZIP2,
  ZSTD,
  XZ,
  LZ4,
  ZIP,
  DEFLATE,
  HADOOP_SNAPPY,
  HADOOP_LZ4;

  static final int SIGNATURE_BYTES = 10;
  private static final int BUFFER_BYTES = 1 << 16;
  private static final Pattern EXTENSION =
      Pattern.compile("\\.(gz|gzip|bz2|zst|zstd|xz|lz4|zip|deflate|snappy)$");

  static FileCompression of(String name, byte[] start) {
    String hex = HexFormat.of().formatHex(start);
    if (hex.startsWith("1f8b")) {
      return GZIP;
    } else if (hex.matches("425a683.(314159|177245).*")) {
      return BZIP2;
    } else if (hex.startsWith("28b52ffd")) {
      return ZSTD;
    } else if (hex.startsWith("fd377a585a00")) {
      return XZ;
    } else if (hex.startsWith("04224d18")) {
      return LZ4;
    } else if (hex.startsWith("504b0304")) {
      return ZIP;
    }
    // What Hadoop writes has no signature.
    if (name.endsWith(".deflate")) {
      return DEFLATE;
    } else if (name.endsWith(".snappy")) {
      return HADOOP_SNAPPY;
    }
    return name.endsWith(".lz4") ? HADOOP_LZ4 : NONE;
  }

  /** The name in lower case, without the extension that says how it is packed. */
  static String unpackedName(String name) {
    return EXTENSION.matcher(name.toLowerCase(Locale.ROOT)).replaceFirst("");
  }

  InputStream unpack(InputStream packed) throws IOException {
    InputStream in = new BufferedInputStream(packed, BUFFER_BYTES);
    return switch (this) {
      case NONE -> in;
      case GZIP ->
          GzipCompressorInputStream.builder()
              .setInputStream(in)
              .setDecompressConcatenated(true)
              .get();
      case BZIP2 -> new BZip2CompressorInputStream(in, true);
      case ZSTD -> new ZstdCompressorInputStream(in);
      case XZ ->
          XZCompressorInputStream.builder()
              .setInputStream(in)
              .setDecompressConcatenated(true)
              .get();
      case LZ4 -> new FramedLZ4CompressorInputStream(in, true);
      case ZIP -> new OnlyEntry(new ZipArchiveInputStream(in));
      case DEFLATE -> new InflaterInputStream(in);
      case HADOOP_SNAPPY ->
          ReflectionUtils.newInstance(SnappyCodec.class, new Configuration(false))
              .createInputStream(in);
      case HADOOP_LZ4 ->
          ReflectionUtils.newInstance(Lz4Codec.class, new Configuration(false))
              .createInputStream(in);
    };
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
