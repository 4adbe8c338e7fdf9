package dev.medallion.silver;

import static org.apache.spark.sql.functions.call_function;
import static org.apache.spark.sql.functions.col;
import static org.apache.spark.sql.functions.count;
import static org.apache.spark.sql.functions.lit;
import static org.apache.spark.sql.functions.max;
import static org.apache.spark.sql.functions.min;

import dev.medallion.framework.internal.Schemas;
import dev.medallion.framework.internal.delta.Spans;
import dev.medallion.framework.internal.delta.TableView;
import dev.medallion.framework.internal.grouping.Grouping;
import dev.medallion.framework.internal.job.Commit;
import dev.medallion.framework.internal.job.Counts;
import dev.medallion.framework.internal.rules.Rules;
import dev.medallion.framework.internal.rules.Verdicts;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.List;
import java.util.Optional;
import java.util.Set;
import java.util.concurrent.TimeUnit;
import java.util.stream.IntStream;
import org.apache.spark.sql.Column;
import org.apache.spark.sql.Dataset;
import org.apache.spark.sql.Encoders;
import org.apache.spark.sql.Row;
import org.apache.spark.sql.types.StructField;
import org.apache.spark.sql.types.StructType;
import org.apache.spark.sql.types.TimestampType;
import org.slf4j.Logger;
import org.slf4j.LoggerFactory;

/**
 * The one pass over a judged batch that counts it, and finds which of the table's files it
 * concerns.
 */
final class Census {
  private static final Logger LOG = LoggerFactory.getLogger(Census.class);
  private static final long MICROS_IN_A_DAY = TimeUnit.DAYS.toMicros(1);
  private static final String PART = "_part";

  /** A group is its disposition, broken rules, rows and drifted rows, and then pairs of bounds. */
  private static final int FIRST_BOUND = 4;

  private static final int DRIFT_SAMPLE = 1000;
  private static final int MOST_DRIFT_REPORTS = 20;

  private final Dataset<Row> rows;
  private final List<String> bounded;
  private final List<Row> groups;

  /** Takes the bounds of those of {@code columns} that files can be skipped by. */
  Census(Dataset<Row> rows, List<String> columns) {
    StructType schema = rows.schema();
    List<StructField> fields =
        columns.stream()
            .distinct()
            .map(name -> Schemas.field(schema, name).orElseThrow())
            .filter(field -> Spans.describe(field.dataType()))
            .toList();
    List<Column> keys = new ArrayList<>(List.of(col(Verdicts.DISPOSITION), col(Verdicts.BROKEN)));
    List<Column> measures = new ArrayList<>(List.of(count(lit(1)), count(col(Judge.DRIFT))));
    for (StructField field : fields) {
      Column number = Spans.number(Schemas.column(field.name()), field.dataType());
      // Days are bounded apart, so that one stray record does not span all the years between.
      Column part =
          field.dataType() instanceof TimestampType
              ? call_function("div", number, lit(MICROS_IN_A_DAY))
              : number.isNull();
      keys.add(part.as(PART));
      measures.addAll(List.of(min(number), max(number)));
    }
    this.rows = rows;
    this.bounded = fields.stream().map(StructField::name).toList();
    this.groups =
        Grouping.summarise(rows.groupBy(keys.toArray(Column[]::new)), measures)
            .drop(PART)
            .collectAsList();
  }

  long size() {
    return groups.stream().mapToLong(group -> group.getLong(2)).sum();
  }

  /** Adds the rows to the counts of their dispositions and of the rules that they broke. */
  void addTo(Commit commit) {
    groups.forEach(
        group -> Rules.count(commit, group.getString(0), group.getString(1), group.getLong(2)));
  }

  /** Counts the records with unknown fields, and names each set of fields once in a run. */
  void reportDrift(String table, Set<String> reported, Commit commit) {
    long drifted = groups.stream().mapToLong(group -> group.getLong(3)).sum();
    commit.counting(Counts.DRIFTED, drifted);
    if (drifted > 0 && reported.size() < MOST_DRIFT_REPORTS) {
      rows
          .select(Judge.DRIFT)
          .where(col(Judge.DRIFT).isNotNull())
          .as(Encoders.STRING())
          .takeAsList(DRIFT_SAMPLE)
          .stream()
          .flatMap(names -> Arrays.stream(names.split(", ")))
          .filter(name -> reported.size() < MOST_DRIFT_REPORTS && reported.add(name))
          .reduce((some, more) -> some + ", " + more)
          .ifPresent(
              names ->
                  LOG.warn(
                      "{}: records have fields that the schema lacks: {}. Add them to it, or set unknown-fields to keep or ignore.",
                      table,
                      names));
    }
  }

  /** The values that the batch has in a column, if it is one of those bounded. */
  Optional<Spans> spans(String column) {
    return IntStream.range(0, bounded.size())
        .filter(index -> bounded.get(index).equalsIgnoreCase(column))
        .mapToObj(index -> Spans.of(relevant(), FIRST_BOUND + 2 * index))
        .findFirst();
  }

  /** The files that may hold a row equal to one of the batch's in all of {@code key}. */
  TableView narrow(TableView files, List<String> key) {
    TableView near = files;
    for (String column : key) {
      Optional<Spans> spans = spans(column);
      near = spans.isPresent() ? near.near(column, spans.get()) : near;
    }
    return near;
  }

  private List<Row> relevant() {
    return groups.stream().filter(group -> !Verdicts.TOMBSTONE.equals(group.getString(0))).toList();
  }
}
