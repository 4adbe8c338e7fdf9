package dev.medallion.connectors.database.internal.capture;

import dev.medallion.framework.internal.LogColumns;
import dev.medallion.framework.internal.storage.StoragePath;
import java.io.IOException;
import java.io.UncheckedIOException;
import java.nio.ByteBuffer;
import java.util.ArrayDeque;
import java.util.ArrayList;
import java.util.Deque;
import java.util.List;
import java.util.OptionalLong;
import java.util.UUID;
import org.jspecify.annotations.Nullable;
import org.xerial.snappy.Snappy;

/**
 * Holds one table's changes from their reading until bronze has them. All but a few megabytes are
 * in files beside the checkpoints, where executors can read them. It is not thread-safe.
 */
final class ChangeSpool {
  private static final int SEGMENT_BYTES = 2 << 20;
  private static final int MOST_INLINE_BYTES = 256 << 10;

  /** Bytes, and the number of changes in them. */
  private static final class Buffer {
    private ByteBuffer bytes = ByteBuffer.allocate(0);
    private int changes;

    ByteBuffer withRoom(int more) {
      if (bytes.remaining() < more) {
        int needed = Math.addExact(bytes.position(), more);
        bytes = ByteBuffer.allocate(Math.max(needed, bytes.capacity() * 2)).put(bytes.flip());
      }
      return bytes;
    }

    void addBlock(long position, long micros, Buffer block) {
      int length = block.bytes.position();
      withRoom(2 * Long.BYTES + 2 * Integer.BYTES + length)
          .putLong(position)
          .putLong(micros)
          .putInt(block.changes)
          .putInt(length)
          .put(block.bytes.array(), 0, length);
      changes += block.changes;
    }
  }

  private final StoragePath folder;
  private final List<List<String>> layouts = new ArrayList<>();
  private final Deque<SpoolSegment> segments = new ArrayDeque<>();
  private final List<SpoolSegment> spilled = new ArrayList<>();
  private Buffer open = new Buffer();
  private Buffer committed = new Buffer();
  private long firstCommitted;
  private long last = -1;

  ChangeSpool(StoragePath folder) {
    this.folder = folder;
  }

  /** Adds a change to the open transaction. Its values are those of {@link LogReader.Change}. */
  void add(LogColumns.Operation operation, List<String> columns, List<@Nullable Object> values) {
    add(codeOf(operation), columns, values);
  }

  private void add(byte operation, List<String> columns, List<@Nullable Object> values) {
    if (open.bytes.position() >= SEGMENT_BYTES) {
      spill();
    }
    if (!layouts.contains(columns)) {
      layouts.add(columns);
    }
    open.withRoom(1 + Integer.BYTES).put(operation).putInt(layouts.indexOf(columns));
    for (Object value : values) {
      if (value instanceof byte[] bytes) {
        open.withRoom(Integer.BYTES + bytes.length).putInt(bytes.length).put(bytes);
      } else {
        open.withRoom(Integer.BYTES)
            .putInt(value == null ? SpoolSegment.NULL : SpoolSegment.UNAVAILABLE);
      }
    }
    open.changes++;
  }

  /** Adds the insert of a row whose old key the last change has deleted. */
  void addWithNewKey(List<String> columns, List<@Nullable Object> values) {
    add(SpoolSegment.NEW_KEY, columns, values);
  }

  /** Ends the open transaction. If a file cannot be written, none of it counts. */
  void commit(long position, long micros) {
    if (position <= last || open.changes == 0) {
      rollback();
      return;
    }
    if (spilled.isEmpty()) {
      if (committed.bytes.position() >= SEGMENT_BYTES) {
        seal(0);
      }
      firstCommitted = committed.changes == 0 ? position : firstCommitted;
      committed.addBlock(position, micros, open);
      open.bytes.clear();
      open.changes = 0;
    } else {
      seal(0);
      spill();
      spilled.forEach(
          piece ->
              segments.add(
                  new SpoolSegment(
                      piece.file(),
                      null,
                      position,
                      position,
                      micros,
                      piece.changes(),
                      piece.size())));
      spilled.clear();
    }
    last = position;
  }

  void rollback() {
    spilled.forEach(this::delete);
    spilled.clear();
    open = new Buffer();
  }

  /** Where a batch of about so many changes after a position ends, if there are that many. */
  OptionalLong positionOf(long changes, long after) {
    long sum = 0;
    for (SpoolSegment segment : segments) {
      sum += segment.first() > after ? segment.changes() : 0;
      if (sum >= changes) {
        return OptionalLong.of(segment.last());
      }
    }
    return OptionalLong.empty();
  }

  /** Whether it holds no committed change after this position. */
  boolean endsBy(long position) {
    return last <= position;
  }

  /** The changes of the transactions after one position, and up to another. */
  List<SpoolSlice> slices(long after, long through) {
    if (firstCommitted <= through) {
      seal(MOST_INLINE_BYTES);
    }
    List<List<String>> known = List.copyOf(layouts);
    List<SpoolSlice> slices = new ArrayList<>();
    for (SpoolSegment segment : segments) {
      if (segment.last() > after && segment.first() <= through) {
        long changes =
            segment.first() > after && segment.last() <= through
                ? segment.changes()
                : segment.blocks(after, through, folder::hadoop).stream()
                    .mapToLong(SpoolSegment.Block::changes)
                    .sum();
        slices.add(new SpoolSlice(segment, known, after, through, changes));
      }
    }
    return slices;
  }

  /** Drops the changes up to a position. */
  void release(long through) {
    while (!segments.isEmpty() && segments.getFirst().last() <= through) {
      delete(segments.removeFirst());
    }
  }

  @SuppressWarnings("EnumOrdinal") // A spool does not outlive its process.
  private static byte codeOf(LogColumns.Operation operation) {
    return (byte) operation.ordinal();
  }

  private void spill() {
    Buffer piece = new Buffer();
    piece.addBlock(SpoolSegment.OPEN, 0, open);
    spilled.add(store(piece, SpoolSegment.OPEN, SpoolSegment.OPEN, 0));
    open.bytes.clear();
    open.changes = 0;
  }

  private void seal(int mostInline) {
    if (committed.changes > 0) {
      segments.add(store(committed, firstCommitted, last, mostInline));
      committed = new Buffer();
    }
  }

  private SpoolSegment store(Buffer blocks, long from, long to, int mostInline) {
    int size = blocks.bytes.position();
    byte[] compressed;
    try {
      compressed = Snappy.rawCompress(blocks.bytes.array(), size);
    } catch (IOException e) {
      throw new UncheckedIOException(e);
    }
    if (compressed.length <= mostInline) {
      return new SpoolSegment(
          "", new SpoolSegment.Inline(compressed), from, to, 0, blocks.changes, size);
    }
    StoragePath file = folder.resolve(UUID.randomUUID().toString());
    file.write(compressed);
    return new SpoolSegment(file.toString(), null, from, to, 0, blocks.changes, size);
  }

  private void delete(SpoolSegment segment) {
    if (!segment.file().isEmpty()) {
      new StoragePath(new org.apache.hadoop.fs.Path(segment.file()), folder.hadoop()).delete();
    }
  }
}
