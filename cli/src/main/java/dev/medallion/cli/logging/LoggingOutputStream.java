package dev.medallion.cli.logging;

import static java.nio.charset.StandardCharsets.UTF_8;

import java.io.ByteArrayOutputStream;
import java.io.OutputStream;
import org.slf4j.LoggerFactory;

/** Makes a log entry of each line, so that progress and messages do not break a stream of JSON. */
final class LoggingOutputStream extends OutputStream {
  private final ByteArrayOutputStream line = new ByteArrayOutputStream();

  @Override
  public synchronized void write(int next) {
    if (next != '\n') {
      line.write(next);
      return;
    }
    String text = line.toString(UTF_8).stripTrailing();
    line.reset();
    if (!text.isEmpty()) {
      LoggerFactory.getLogger("dev.medallion.console").info(text);
    }
  }

  @Override
  public synchronized void write(byte[] bytes, int offset, int length) {
    for (int index = offset; index < offset + length; index++) {
      write(bytes[index]);
    }
  }
}
