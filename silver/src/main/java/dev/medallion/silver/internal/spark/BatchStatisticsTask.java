package dev.medallion.silver.internal.spark;

import dev.medallion.framework.internal.delta.ValueRanges;
import dev.medallion.framework.internal.transform.Dispositions;
import dev.medallion.silver.internal.RecordEvaluator;
import java.io.Serializable;
import java.nio.LongBuffer;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.HashMap;
import java.util.Iterator;
import java.util.List;
import java.util.Map;
import java.util.stream.LongStream;
import java.util.stream.Stream;
import org.apache.spark.api.java.function.FlatMapFunction;
import org.apache.spark.sql.catalyst.InternalRow;
import org.apache.spark.sql.types.ByteType;
import org.apache.spark.sql.types.DataType;
import org.apache.spark.sql.types.LongType;
import org.apache.spark.sql.types.ShortType;
import org.apache.spark.sql.types.StructType;
import org.apache.spark.sql.types.TimestampType;
import org.jspecify.annotations.Nullable;

/**
 * Counts one partition of a evaluated batch.
 *
 * @param bounded the columns to take bounds of
 * @param hashed the columns whose hashes are wanted, unless there are more than {@code mostHashes}
 */
public record BatchStatisticsTask(
    StructType schema, List<String> bounded, List<String> hashed, int mostHashes)
    implements FlatMapFunction<Iterator<InternalRow>, BatchStatisticsTask.Result> {
  /**
   * The rows with one disposition and the same broken rules, in one part of each bounded column.
   */
  public static final class Group implements Serializable {
    private static final long serialVersionUID = 1L;

    public final @Nullable String disposition;
    public final String broken;
    public final long[] least;
    public final long[] greatest;
    public long rows;
    public long drifted;

    /** Where a column is null, its least stays above its greatest. */
    Group(@Nullable String disposition, String broken, int columns) {
      this.disposition = disposition;
      this.broken = broken;
      this.least = LongStream.generate(() -> Long.MAX_VALUE).limit(columns).toArray();
      this.greatest = LongStream.generate(() -> Long.MIN_VALUE).limit(columns).toArray();
    }
  }

  /** There are no hashes where there would be too many. */
  public record Result(List<Group> groups, List<long[]> hashes) implements Serializable {}

  private static final long NULL_PART = Long.MIN_VALUE;

  @Override
  public Iterator<Result> call(Iterator<InternalRow> rows) {
    Tally tally = new Tally();
    while (rows.hasNext()) {
      tally.add(rows.next());
    }
    return List.of(tally.result()).iterator();
  }

  private final class Tally {
    private final int disposition = schema.fieldIndex(Dispositions.DISPOSITION);
    private final int broken = schema.fieldIndex(Dispositions.BROKEN);
    private final int drift = schema.fieldIndex(RecordEvaluator.DRIFT);
    private final int[] columns = bounded.stream().mapToInt(schema::fieldIndex).toArray();
    private final DataType[] types =
        bounded.stream().map(name -> schema.apply(name).dataType()).toArray(DataType[]::new);
    private final int[] hashColumns = hashed.stream().mapToInt(schema::fieldIndex).toArray();
    private final LongStream.Builder[] hashes =
        Stream.generate(LongStream::builder)
            .limit(hashed.size())
            .toArray(LongStream.Builder[]::new);
    private final long[] numbers = new long[columns.length];
    private final long[] parts = new long[columns.length];
    private final Map<List<?>, Group> groups = new HashMap<>();

    /** Most rows are kept, and in the same parts as the one before. */
    private @Nullable Group usual;

    private long count;

    void add(InternalRow row) {
      for (int index = 0; index < columns.length; index++) {
        numbers[index] = numberAt(row, columns[index], types[index]);
        long part =
            row.isNullAt(columns[index])
                ? NULL_PART
                : types[index] instanceof TimestampType
                    ? numbers[index] / ValueRanges.MICROS_IN_A_DAY
                    : 0;
        usual = part == parts[index] ? usual : null;
        parts[index] = part;
      }
      boolean plain = row.isNullAt(disposition) && row.getUTF8String(broken).numBytes() == 0;
      Group group = plain && usual != null ? usual : groupOf(row);
      usual = plain ? group : usual;
      group.rows++;
      group.drifted += row.isNullAt(drift) ? 0 : 1;
      for (int index = 0; index < columns.length; index++) {
        if (parts[index] != NULL_PART) {
          group.least[index] = Math.min(group.least[index], numbers[index]);
          group.greatest[index] = Math.max(group.greatest[index], numbers[index]);
        }
      }
      count++;
      for (int index = 0; index < hashColumns.length && count <= mostHashes; index++) {
        if (!row.isNullAt(hashColumns[index])) {
          hashes[index].add(row.getLong(hashColumns[index]));
        }
      }
    }

    Result result() {
      return new Result(
          new ArrayList<>(groups.values()),
          count > mostHashes
              ? List.of()
              : Arrays.stream(hashes).map(all -> all.build().toArray()).toList());
    }

    private Group groupOf(InternalRow row) {
      String outcome = row.isNullAt(disposition) ? null : row.getUTF8String(disposition).toString();
      String rules = row.getUTF8String(broken).toString();
      return groups.computeIfAbsent(
          Arrays.asList(outcome, rules, LongBuffer.wrap(parts.clone())),
          key -> new Group(outcome, rules, columns.length));
    }
  }

  private static long numberAt(InternalRow row, int column, DataType type) {
    if (type instanceof TimestampType || type instanceof LongType) {
      return row.getLong(column);
    }
    if (type instanceof ShortType) {
      return row.getShort(column);
    }
    return type instanceof ByteType ? row.getByte(column) : row.getInt(column);
  }
}
