package dev.medallion.framework.internal.secrets;

import static java.nio.charset.StandardCharsets.UTF_8;

import dev.medallion.framework.secrets.Secret;
import java.io.IOException;
import java.io.InputStream;
import java.nio.ByteBuffer;
import java.nio.charset.CharacterCodingException;

/** Reads a secret from a file or a pipe. */
public final class SecretText {
  private static final int MOST_BYTES = 1 << 20;

  private SecretText() {}

  /** The text, without the byte-order mark and the last line end that editors and shells add. */
  public static Secret read(InputStream in) throws IOException {
    byte[] bytes = in.readNBytes(MOST_BYTES + 1);
    if (bytes.length > MOST_BYTES) {
      throw new IOException("it is larger than 1 MiB.");
    }
    try {
      String text = UTF_8.newDecoder().decode(ByteBuffer.wrap(bytes)).toString();
      return new Secret(text.replaceFirst("^\\uFEFF", "").replaceFirst("\\r?\\n\\z", ""));
    } catch (CharacterCodingException e) {
      throw new IOException("it is not UTF-8 text.");
    }
  }
}
