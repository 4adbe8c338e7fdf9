package dev.medallion.testkit.junit;

import dev.medallion.pipeline.internal.operations.Queries;
import dev.medallion.testkit.Tables;
import java.util.List;
import org.apache.spark.sql.Dataset;
import org.apache.spark.sql.Row;

/**
 * The tables of a pipeline under test: {@code bronze.X}, {@code silver.X}, {@code quarantine.X} and
 * {@code gold.X}, and {@code flows.X} for what a flow would have written to its sink.
 */
public final class PipelineTables {
  private final Queries queries;

  PipelineTables(Queries queries) {
    this.queries = queries;
  }

  /** The result of a query in Spark SQL. It can be read until the test ends. */
  public Dataset<Row> query(String sql) {
    return queries.query(sql);
  }

  /** The result of a query as sorted lines, with {@code |} between the values of a row. */
  public List<String> lines(String sql) {
    return Tables.lines(query(sql));
  }
}
