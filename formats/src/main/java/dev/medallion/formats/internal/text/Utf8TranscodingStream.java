package dev.medallion.formats.internal.text;

import static java.nio.charset.StandardCharsets.UTF_8;

import java.io.IOException;
import java.io.InputStream;
import java.nio.ByteBuffer;
import java.nio.CharBuffer;
import java.nio.charset.Charset;
import java.nio.charset.CharsetDecoder;
import java.nio.charset.CoderResult;
import java.util.Arrays;

/**
 * Text of any character set as UTF-8. What cannot be decoded becomes a byte that UTF-8 forbids, so
 * that its record is rejected where a replacement character would pass unnoticed.
 */
final class Utf8TranscodingStream extends InputStream {
  private static final int CHUNK = 1 << 15;
  private static final byte FORBIDDEN = (byte) 0xff;

  private final InputStream source;
  private final CharsetDecoder decoder;
  private final ByteBuffer undecoded = ByteBuffer.allocate(CHUNK).flip();
  private final CharBuffer decoded = CharBuffer.allocate(CHUNK);
  private ByteBuffer ready = ByteBuffer.allocate(0);
  private boolean drained;

  Utf8TranscodingStream(InputStream source, Charset charset) {
    this.source = source;
    this.decoder = charset.newDecoder();
  }

  @Override
  public int read() throws IOException {
    byte[] one = new byte[1];
    return read(one, 0, 1) < 0 ? -1 : one[0] & 0xff;
  }

  @Override
  public int read(byte[] target, int offset, int length) throws IOException {
    while (!ready.hasRemaining()) {
      if (drained && !undecoded.hasRemaining()) {
        return -1;
      }
      decodeMore();
    }
    int count = Math.min(length, ready.remaining());
    ready.get(target, offset, count);
    return count;
  }

  @Override
  public void close() throws IOException {
    source.close();
  }

  private void decodeMore() throws IOException {
    if (!drained && undecoded.remaining() < CHUNK / 2) {
      undecoded.compact();
      int count = source.read(undecoded.array(), undecoded.position(), undecoded.remaining());
      drained = count < 0;
      undecoded.position(undecoded.position() + Math.max(count, 0)).flip();
    }
    CoderResult result = decoder.decode(undecoded, decoded.clear(), drained);
    byte[] text = decoded.flip().toString().getBytes(UTF_8);
    if (result.isError()) {
      // No further than one UTF-16 unit: the decoder may count a line end into the damage.
      undecoded.position(undecoded.position() + Math.min(result.length(), 2));
      text = Arrays.copyOf(text, text.length + 1);
      text[text.length - 1] = FORBIDDEN;
    }
    ready = ByteBuffer.wrap(text);
  }
}
