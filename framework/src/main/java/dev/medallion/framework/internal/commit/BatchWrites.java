package dev.medallion.framework.internal.commit;

import dev.medallion.framework.BatchResult;
import dev.medallion.framework.Lineage;
import dev.medallion.framework.Records;
import dev.medallion.framework.Sink;
import dev.medallion.framework.internal.delta.TableChange;
import dev.medallion.framework.internal.spark.MaterializedBatch;
import java.util.ArrayList;
import java.util.HashMap;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Map;
import java.util.Optional;
import java.util.function.Consumer;
import org.apache.spark.sql.Dataset;
import org.apache.spark.sql.Row;
import org.jspecify.annotations.Nullable;

/** All that one batch writes and counts, and what must be released once it is committed. */
public final class BatchWrites implements BatchResult, AutoCloseable {
  private final Map<String, Dataset<Row>> companions = new LinkedHashMap<>();
  private final Map<String, Long> counts = new HashMap<>();
  private final List<MaterializedBatch> held = new ArrayList<>();
  private TableChange change = TableChange.none();
  private @Nullable Lineage lineage;
  private @Nullable Sink sink;

  /** Builds a commit, and releases what it holds if that fails. */
  public static BatchWrites build(Consumer<BatchWrites> builder) {
    BatchWrites commit = new BatchWrites();
    boolean built = false;
    try {
      builder.accept(commit);
      built = true;
      return commit;
    } finally {
      if (!built) {
        commit.close();
      }
    }
  }

  public BatchWrites writing(Dataset<Row> rows) {
    return changing(TableChange.append(rows));
  }

  public BatchWrites writing(Records records) {
    lineage = records.lineage();
    return writing(records.rows());
  }

  public BatchWrites changing(TableChange other) {
    change = other;
    return this;
  }

  /** Loads this batch with other settings of the target's sink. */
  public BatchWrites through(Sink other) {
    sink = other;
    return this;
  }

  /** Appends to one of the target's companions. */
  public BatchWrites alongside(String location, Dataset<Row> rows) {
    companions.merge(location, rows, Dataset::unionByName);
    return this;
  }

  public BatchWrites counting(String what, long records) {
    counts.merge(what, records, Long::sum);
    return this;
  }

  /** The rows, computed once and kept until the commit is closed. */
  public Dataset<Row> pin(Dataset<Row> rows) {
    return hold(rows).rows();
  }

  /** The same, for a caller that also reads them in their internal form. */
  public MaterializedBatch hold(Dataset<Row> rows) {
    MaterializedBatch pinned = new MaterializedBatch(rows);
    held.add(pinned);
    return pinned;
  }

  public TableChange change() {
    return change;
  }

  public Map<String, Dataset<Row>> companions() {
    return companions;
  }

  public Map<String, Long> counts() {
    return counts;
  }

  public Optional<Lineage> lineage() {
    return Optional.ofNullable(lineage);
  }

  Optional<Sink> sink() {
    return Optional.ofNullable(sink);
  }

  @Override
  public void close() {
    held.forEach(MaterializedBatch::close);
  }
}
