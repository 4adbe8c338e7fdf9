package dev.medallion.connectors.database.internal.capture;

import dev.medallion.framework.MedallionException;
import dev.medallion.framework.internal.storage.StoragePath;
import java.io.IOException;
import java.io.Serializable;
import java.io.UncheckedIOException;
import java.nio.ByteBuffer;
import java.util.ArrayList;
import java.util.List;
import java.util.function.Supplier;
import org.apache.hadoop.conf.Configuration;
import org.jspecify.annotations.Nullable;
import org.xerial.snappy.Snappy;

/**
 * Some changes of one table, compressed. It is a row of blocks, each with the position and time of
 * its transaction, its number of changes, its length, and the changes. A change is its operation,
 * the number of its list of columns, and a length and bytes for each value.
 *
 * @param file where it is, unless it is small enough to travel {@code inline} in a task
 * @param first the position of its first transaction
 * @param last that of its last, and of a block that was written before its position was known
 * @param lastMicros when that committed
 * @param size its bytes, uncompressed
 */
public record SpoolSegment(
    String file,
    @Nullable Inline inline,
    long first,
    long last,
    long lastMicros,
    long changes,
    long size)
    implements Serializable {
  /** In place of a value's length. */
  public static final int NULL = -1;

  public static final int UNAVAILABLE = -2;

  /** In place of an operation: an insert that follows the delete of its row's old key. */
  public static final byte NEW_KEY = -1;

  /** In place of a block's position. */
  static final long OPEN = -1;

  /** Compressed bytes. */
  @SuppressWarnings("ArrayRecordComponent")
  record Inline(byte[] bytes) implements Serializable {}

  /** Changes of one transaction. */
  public record Block(long position, long micros, int changes, ByteBuffer bytes) {}

  /** The blocks of the transactions after one position, and up to another. */
  public List<Block> blocks(long after, long through, Supplier<Configuration> hadoop) {
    ByteBuffer bytes = ByteBuffer.wrap(uncompressed(hadoop));
    List<Block> blocks = new ArrayList<>();
    while (bytes.hasRemaining()) {
      long stated = bytes.getLong();
      long micros = bytes.getLong();
      int count = bytes.getInt();
      int length = bytes.getInt();
      long position = stated == OPEN ? last : stated;
      if (position > after && position <= through) {
        blocks.add(
            new Block(
                position,
                stated == OPEN ? lastMicros : micros,
                count,
                bytes.slice(bytes.position(), length)));
      }
      bytes.position(bytes.position() + length);
    }
    return blocks;
  }

  private byte[] uncompressed(Supplier<Configuration> hadoop) {
    try {
      return Snappy.uncompress(
          inline != null
              ? inline.bytes
              : new StoragePath(new org.apache.hadoop.fs.Path(file), hadoop.get())
                  .readBytes()
                  .orElseThrow(
                      () ->
                          new MedallionException(
                              file + " has vanished. Run the pipeline again; nothing is lost.")));
    } catch (IOException e) {
      throw new UncheckedIOException(e);
    }
  }
}
