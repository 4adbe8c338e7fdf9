package dev.medallion.connectors.database.internal.spark;

import static java.nio.charset.StandardCharsets.UTF_8;

import dev.medallion.connectors.database.internal.SourceColumn;
import dev.medallion.connectors.database.internal.capture.SpoolSegment;
import dev.medallion.connectors.database.internal.capture.SpoolSlice;
import dev.medallion.connectors.database.internal.capture.TextValues;
import dev.medallion.framework.internal.LogColumns;
import java.nio.ByteBuffer;
import java.time.DateTimeException;
import java.util.ArrayList;
import java.util.Collections;
import java.util.Iterator;
import java.util.List;
import java.util.Locale;
import java.util.Objects;
import java.util.function.LongFunction;
import org.apache.commons.lang3.StringUtils;
import org.apache.spark.sql.catalyst.InternalRow;
import org.apache.spark.sql.catalyst.expressions.GenericInternalRow;
import org.apache.spark.sql.connector.read.InputPartition;
import org.apache.spark.sql.connector.read.PartitionReader;
import org.apache.spark.sql.connector.read.PartitionReaderFactory;
import org.apache.spark.util.SerializableConfiguration;
import org.jspecify.annotations.Nullable;

/**
 * Turns spooled changes into bronze's rows: the table's columns, {@link LogColumns#SCHEMA}, and why
 * the row is malformed.
 */
public final class SpoolReader implements PartitionReader<InternalRow> {
  private static final LogColumns.Operation[] OPERATIONS = LogColumns.Operation.values();
  private static final int LONGEST_SHOWN_VALUE = 100;

  /**
   * What one task reads.
   *
   * @param sequence the number of its first change
   * @param hadoop null where no slice is in a file
   */
  public record Partition(
      List<SpoolSlice> slices, long sequence, @Nullable SerializableConfiguration hadoop)
      implements InputPartition {}

  /**
   * Makes the readers on the executors.
   *
   * @param format prints a position; it is serializable
   * @param zeroDatesAreNull whether MySQL's {@code 0000-00-00} is null, and not malformed
   */
  public record Factory(
      List<SourceColumn> columns, LongFunction<String> format, boolean zeroDatesAreNull)
      implements PartitionReaderFactory {
    @Override
    public PartitionReader<InternalRow> createReader(InputPartition partition) {
      return new SpoolReader(this, (Partition) partition);
    }
  }

  private final Factory source;
  private final Partition partition;
  private final Iterator<SpoolSlice> slices;
  private final int width;
  private final InternalRow row;
  private Iterator<SpoolSegment.Block> blocks = Collections.emptyIterator();
  private List<int[]> ordinals = List.of();
  private ByteBuffer changes = ByteBuffer.allocate(0);
  private long sequence;

  private SpoolReader(Factory source, Partition partition) {
    this.source = source;
    this.partition = partition;
    this.slices = partition.slices.iterator();
    this.sequence = partition.sequence;
    this.width = source.columns.size();
    this.row = new GenericInternalRow(width + LogColumns.SCHEMA.size() + 1);
  }

  @Override
  public boolean next() {
    while (!changes.hasRemaining()) {
      if (blocks.hasNext()) {
        SpoolSegment.Block block = blocks.next();
        changes = block.bytes();
        set(LogColumns.POSITION, source.format.apply(block.position()));
        set(LogColumns.TIME, block.micros());
      } else if (slices.hasNext()) {
        open(slices.next());
      } else {
        return false;
      }
    }
    set(LogColumns.SEQUENCE, sequence++);
    byte code = changes.get();
    boolean keyChanged = code == SpoolSegment.NEW_KEY;
    set(
        LogColumns.OPERATION,
        (keyChanged ? LogColumns.Operation.INSERT : OPERATIONS[code]).label());
    set(LogColumns.KEY_CHANGED, keyChanged);
    fill(ordinals.get(changes.getInt()));
    return true;
  }

  @Override
  public InternalRow get() {
    return row;
  }

  @Override
  public void close() {
    // Each file is read whole.
  }

  private void open(SpoolSlice slice) {
    List<String> names =
        source.columns.stream().map(column -> column.name().toLowerCase(Locale.ROOT)).toList();
    ordinals =
        slice.layouts().stream()
            .map(
                layout ->
                    layout.stream()
                        .mapToInt(name -> names.indexOf(name.toLowerCase(Locale.ROOT)))
                        .toArray())
            .toList();
    blocks =
        slice
            .segment()
            .blocks(
                slice.after(),
                slice.through(),
                () -> Objects.requireNonNull(partition.hadoop).value())
            .iterator();
  }

  /** A change is older than the columns: it may lack some, and have some that are gone. */
  private void fill(int[] layout) {
    for (int ordinal = 0; ordinal < width; ordinal++) {
      row.setNullAt(ordinal);
    }
    List<String> unavailable = new ArrayList<>();
    List<String> malformed = new ArrayList<>();
    for (int ordinal : layout) {
      int length = changes.getInt();
      byte[] bytes = new byte[Math.max(0, length)];
      changes.get(bytes);
      if (ordinal < 0 || length == SpoolSegment.NULL) {
        continue;
      }
      SourceColumn column = source.columns.get(ordinal);
      if (length == SpoolSegment.UNAVAILABLE) {
        unavailable.add(column.name());
        continue;
      }
      try {
        row.update(ordinal, JdbcPartitionReader.internal(TextValues.read(column, bytes)));
      } catch (IllegalArgumentException
          | ArithmeticException
          | DateTimeException
          | IndexOutOfBoundsException e) {
        String text = new String(bytes, UTF_8);
        if (!source.zeroDatesAreNull || !text.startsWith("0000-00-00")) {
          malformed.add(column.whyUnreadable(StringUtils.abbreviate(text, LONGEST_SHOWN_VALUE)));
        }
      }
    }
    set(LogColumns.UNAVAILABLE, unavailable.isEmpty() ? null : unavailable);
    row.update(
        row.numFields() - 1,
        JdbcPartitionReader.internal(malformed.isEmpty() ? null : String.join("; ", malformed)));
  }

  private void set(String column, @Nullable Object value) {
    row.update(width + LogColumns.SCHEMA.fieldIndex(column), JdbcPartitionReader.internal(value));
  }
}
