package dev.medallion.framework.internal;

import static org.apache.spark.sql.functions.*;

import dev.medallion.internal.Schemas;
import java.util.List;
import java.util.Map;
import org.apache.spark.sql.Column;
import org.apache.spark.sql.Dataset;
import org.apache.spark.sql.Row;
import org.apache.spark.sql.types.StructType;

/** Makes several rows of one record, and gives each an identity of its own. */
public final class RecordParts {
  private RecordParts() {}

  /**
   * One row for each element of an array, which goes into the column {@code name}. A row whose
   * array is null or empty stays, with null there and its part unchanged.
   */
  public static Dataset<Row> explode(Dataset<Row> rows, Column array, String name) {
    String elements = "_elements";
    String count = "_element_count";
    String index = "_element_index";
    String element = "_element";
    Dataset<Row> parts =
        Schemas.has(rows.schema(), MetadataColumns.PART)
            ? rows
            : rows.select(
                col("*"),
                array().cast("array<int>").as(MetadataColumns.PART),
                lit(1L).as(MetadataColumns.PART_OF));
    Column part = col(MetadataColumns.PART);
    return parts
        .withColumn(elements, array)
        .withColumn(count, greatest(size(col(elements)), lit(1)))
        .select(col("*"), posexplode_outer(col(elements)).as(new String[] {index, element}))
        .withColumns(
            Map.of(
                name,
                col(element),
                MetadataColumns.PART,
                when(col(index).isNull(), part).otherwise(array_append(part, col(index))),
                MetadataColumns.PART_OF,
                col(MetadataColumns.PART_OF).multiply(col(count))))
        .drop(elements, count, index, element);
  }

  /** The columns that identify the bronze record of a row, whichever part of it the row is. */
  public static List<String> recordIdentity(StructType schema) {
    return MetadataColumns.identity(schema).stream()
        .filter(name -> !name.equals(MetadataColumns.PART))
        .toList();
  }
}
