package dev.medallion.framework.internal;

import static dev.medallion.framework.internal.MetadataColumns.PART;
import static dev.medallion.framework.internal.MetadataColumns.PART_OF;
import static org.apache.spark.sql.functions.array;
import static org.apache.spark.sql.functions.array_append;
import static org.apache.spark.sql.functions.coalesce;
import static org.apache.spark.sql.functions.col;
import static org.apache.spark.sql.functions.collect_list;
import static org.apache.spark.sql.functions.filter;
import static org.apache.spark.sql.functions.greatest;
import static org.apache.spark.sql.functions.lit;
import static org.apache.spark.sql.functions.posexplode_outer;
import static org.apache.spark.sql.functions.size;
import static org.apache.spark.sql.functions.slice;
import static org.apache.spark.sql.functions.struct;
import static org.apache.spark.sql.functions.when;

import dev.medallion.internal.Schemas;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Map;
import java.util.Optional;
import org.apache.spark.sql.Column;
import org.apache.spark.sql.Dataset;
import org.apache.spark.sql.Row;
import org.apache.spark.sql.functions;
import org.apache.spark.sql.types.StructType;

/**
 * Makes several rows of one record, and gives each an identity of its own: the path of indexes to
 * it. A row that was set aside before it was divided has the shorter path, and stands for all that
 * lie below it.
 */
public final class RecordParts {
  /** On a bronze row that is replayed: the parts that were rejected. */
  private static final String REPLAYED = "_record_replayed";

  private RecordParts() {}

  public static boolean areIn(StructType schema) {
    return Schemas.has(schema, PART);
  }

  /**
   * One row for each element of an array, with the element in the column {@code name} and its index
   * in {@code indexName}. A row whose array is null or empty stays, with null in both.
   */
  public static Dataset<Row> explode(
      Dataset<Row> rows, Column array, String name, Optional<String> indexName) {
    String elements = "_elements";
    String count = "_element_count";
    String index = "_element_index";
    String element = "_element";
    Map<String, Column> results = new LinkedHashMap<>(Map.of(name, col(element)));
    indexName.ifPresent(column -> results.put(column, col(index)));
    if (!MetadataColumns.position(rows.schema()).isEmpty()) {
      Column part = part(rows.schema());
      results.put(PART, when(col(index).isNull(), part).otherwise(array_append(part, col(index))));
      results.put(PART_OF, (areIn(rows.schema()) ? col(PART_OF) : lit(1L)).multiply(col(count)));
    }
    return rows.withColumn(elements, array)
        .withColumn(count, greatest(size(col(elements)), lit(1)))
        .select(col("*"), posexplode_outer(col(elements)).as(new String[] {index, element}))
        .withColumns(results)
        .drop(elements, count, index, element);
  }

  /** The columns that identify the bronze record of a row, whichever part of it the row is. */
  public static List<String> recordIdentity(StructType schema) {
    return MetadataColumns.identity(schema).stream().filter(name -> !name.equals(PART)).toList();
  }

  /** Each row once for each of {@code parts} that lies in it, with that part's identity. */
  public static Dataset<Row> refine(Dataset<Row> rows, Dataset<Row> parts) {
    if (!areIn(parts.schema())) {
      return rows;
    }
    String found = "_found_part";
    Column own = part(rows.schema());
    Column same =
        recordIdentity(parts.schema()).stream()
            .map(name -> col(name).equalTo(col(found).getField(name)))
            .reduce(startsWith(col(found).getField(PART), own), Column::and);
    return rows.join(
            parts.select(
                struct(Schemas.columns(MetadataColumns.identity(parts.schema()))).as(found)),
            same,
            "left")
        .withColumn(PART, coalesce(col(found).getField(PART), own))
        .drop(found);
  }

  /**
   * The bronze records of {@code parts}, marked so that {@link #keepReplayed} can tell those parts
   * from the others.
   */
  public static Dataset<Row> markReplayed(Dataset<Row> records, Dataset<Row> parts) {
    if (!areIn(parts.schema())) {
      return MetadataColumns.among(records, parts);
    }
    List<String> identity = recordIdentity(parts.schema());
    return records.join(
        parts
            .groupBy(Schemas.columns(identity))
            .agg(collect_list(struct(col(PART), col(PART_OF))).as(REPLAYED)),
        identity.toArray(String[]::new));
  }

  /**
   * Drops the parts that are not being replayed. If a record is now rejected before it is divided,
   * its parts keep their identities.
   */
  public static Dataset<Row> keepReplayed(Dataset<Row> rows) {
    if (!Schemas.has(rows.schema(), REPLAYED)) {
      return rows;
    }
    String match = "_replayed_part";
    Column overlapping =
        filter(
            col(REPLAYED),
            old ->
                startsWith(old.getField(PART), col(PART))
                    .or(startsWith(col(PART), old.getField(PART))));
    Column finer = size(col(match).getField(PART)).gt(size(col(PART)));
    return rows.withColumn(match, functions.explode(overlapping))
        .withColumns(
            Map.of(
                PART,
                when(finer, col(match).getField(PART)).otherwise(col(PART)),
                PART_OF,
                when(finer, col(match).getField(PART_OF)).otherwise(col(PART_OF))))
        .drop(match, REPLAYED);
  }

  private static Column startsWith(Column path, Column prefix) {
    return slice(path, lit(1), size(prefix)).equalTo(prefix);
  }

  private static Column part(StructType schema) {
    return areIn(schema) ? col(PART) : array().cast("array<int>");
  }
}
