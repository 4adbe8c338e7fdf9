package dev.medallion.formats.internal.text;

import static java.nio.charset.StandardCharsets.ISO_8859_1;
import static java.nio.charset.StandardCharsets.UTF_16BE;
import static java.nio.charset.StandardCharsets.UTF_16LE;
import static java.nio.charset.StandardCharsets.UTF_8;

import com.google.common.base.Utf8;
import java.nio.ByteBuffer;
import java.nio.charset.CharacterCodingException;
import java.nio.charset.Charset;
import java.util.Arrays;
import java.util.HexFormat;
import java.util.List;
import java.util.Optional;
import org.jspecify.annotations.Nullable;
import org.mozilla.universalchardet.UniversalDetector;

/**
 * How a file's bytes become UTF-8.
 *
 * @param ambiguity why the file's character set cannot be told, where it cannot
 */
record TextEncoding(Charset charset, Strategy strategy, @Nullable String ambiguity) {
  enum Strategy {
    /** Records are valid as they are, or malformed. */
    UTF_8,
    /** One byte is one character, so each record is converted apart, and the file can be split. */
    EACH_RECORD,
    /** Records that are not UTF-8 are converted where they read as Western European text. */
    UTF_8_OR_WESTERN,
    /** Bytes that look like delimiters may be parts of characters, so all is converted first. */
    WHOLE_STREAM
  }

  private static final int SHOWN = 20;

  /** A byte-order mark wins, then what the user stated, then what the bytes show. */
  static TextEncoding of(byte[] sample, @Nullable String stated) {
    Charset charset =
        marked(sample).or(() -> Optional.ofNullable(stated).map(Charset::forName)).orElse(null);
    if (charset == null || charset.name().equals("UTF-16")) {
      charset = unmarkedUtf16(sample).orElse(charset);
    }
    if (charset == null) {
      return unmarked(sample);
    } else if (charset.equals(UTF_8)) {
      return new TextEncoding(UTF_8, Strategy.UTF_8, null);
    }
    boolean singleBytes =
        charset.canEncode()
            && charset.newEncoder().maxBytesPerChar() == 1
            && Arrays.equals("\n,a".getBytes(charset), "\n,a".getBytes(UTF_8));
    return new TextEncoding(
        charset, singleBytes ? Strategy.EACH_RECORD : Strategy.WHOLE_STREAM, null);
  }

  /**
   * The record in UTF-8, which is the same array if nothing had to change; null if it is no text.
   */
  byte @Nullable [] toUtf8(byte[] record) {
    if (strategy != Strategy.EACH_RECORD && Utf8.isWellFormed(record)) {
      return record;
    }
    if (strategy == Strategy.EACH_RECORD
        || (strategy == Strategy.UTF_8_OR_WESTERN && Windows1252Detector.isPlausible(record))) {
      try {
        return charset.newDecoder().decode(ByteBuffer.wrap(record)).toString().getBytes(UTF_8);
      } catch (CharacterCodingException e) {
        return null;
      }
    }
    return null;
  }

  /** Why {@link #toUtf8} refused a record. */
  String rejection(byte[] record) {
    String name = strategy == Strategy.UTF_8_OR_WESTERN ? "UTF-8" : charset.name();
    return excerpt(record) + " is not " + name + " text. Set encoding to the file's character set.";
  }

  private static Optional<Charset> marked(byte[] sample) {
    String hex = HexFormat.of().formatHex(sample, 0, Math.min(4, sample.length));
    if (hex.startsWith("efbbbf")) {
      return Optional.of(UTF_8);
    } else if (hex.equals("fffe0000") || hex.equals("0000feff")) {
      return Optional.of(Charset.forName(hex.startsWith("ff") ? "UTF-32LE" : "UTF-32BE"));
    } else if ((hex.startsWith("fffe") || hex.startsWith("feff"))
        && zeros(sample, 0) + zeros(sample, 1) > 0) {
      return Optional.of(hex.startsWith("ff") ? UTF_16LE : UTF_16BE);
    }
    return Optional.empty();
  }

  /** Delimiters, digits and line ends are ASCII, so every other byte of theirs is zero. */
  private static Optional<Charset> unmarkedUtf16(byte[] sample) {
    int even = zeros(sample, 0);
    int odd = zeros(sample, 1);
    return Math.max(even, odd) > sample.length / 10 && Math.max(even, odd) > 4 * Math.min(even, odd)
        ? Optional.of(odd > even ? UTF_16LE : UTF_16BE)
        : Optional.empty();
  }

  private static int zeros(byte[] sample, int first) {
    int count = 0;
    for (int index = first; index < sample.length; index += 2) {
      count += sample[index] == 0 ? 1 : 0;
    }
    return count;
  }

  private static TextEncoding unmarked(byte[] sample) {
    int valid = 0;
    int invalid = 0;
    String ambiguity = null;
    List<String> lines =
        isAscii(sample) ? List.of() : new String(sample, ISO_8859_1).lines().toList();
    for (int index = 0; index < lines.size(); index++) {
      byte[] line = lines.get(index).getBytes(ISO_8859_1);
      if (Utf8.isWellFormed(line)) {
        valid += isAscii(line) ? 0 : 1;
      } else if (index < lines.size() - 1 || sample.length < TextFile.SAMPLE_BYTES) {
        invalid++;
        if (ambiguity == null && !Windows1252Detector.isPlausible(line)) {
          ambiguity = "line " + (index + 1) + " has " + excerpt(line);
        }
      }
    }
    if (valid > 0 && valid >= invalid) {
      return new TextEncoding(UTF_8, Strategy.UTF_8, null);
    } else if (ambiguity == null) {
      return new TextEncoding(Windows1252Detector.CHARSET, Strategy.UTF_8_OR_WESTERN, null);
    }
    return new TextEncoding(
        UTF_8,
        Strategy.UTF_8,
        ambiguity
            + ", which is not UTF-8, and the file does not say what it is. Set encoding, for example to "
            + likeliest(sample)
            + "; with UTF-8, such records are rejected.");
  }

  private static String likeliest(byte[] sample) {
    UniversalDetector detector = new UniversalDetector();
    detector.handleData(sample);
    detector.dataEnd();
    String found = detector.getDetectedCharset();
    return found == null || found.equals("WINDOWS-1252")
        ? "windows-1252, windows-1250, IBM850 or MacRoman"
        : found;
  }

  private static boolean isAscii(byte[] bytes) {
    return firstHigh(bytes) == bytes.length;
  }

  private static int firstHigh(byte[] bytes) {
    int index = 0;
    while (index < bytes.length && bytes[index] >= 0) {
      index++;
    }
    return index;
  }

  private static String excerpt(byte[] line) {
    int at = firstHigh(line);
    StringBuilder shown = new StringBuilder("\"");
    for (int index = Math.max(0, at - SHOWN); index < Math.min(line.length, at + SHOWN); index++) {
      byte each = line[index];
      shown.append(
          each >= ' ' ? String.valueOf((char) each) : "\\x" + HexFormat.of().toHexDigits(each));
    }
    return shown.append('"').toString();
  }
}
