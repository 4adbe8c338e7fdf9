package dev.medallion.connectors.database.internal.spark;

import java.util.EnumSet;
import java.util.Set;
import org.apache.spark.sql.Dataset;
import org.apache.spark.sql.Row;
import org.apache.spark.sql.SparkSession;
import org.apache.spark.sql.catalyst.plans.logical.LogicalPlan;
import org.apache.spark.sql.catalyst.streaming.StreamingRelationV2;
import org.apache.spark.sql.catalyst.types.DataTypeUtils;
import org.apache.spark.sql.connector.catalog.SupportsRead;
import org.apache.spark.sql.connector.catalog.TableCapability;
import org.apache.spark.sql.connector.read.Scan;
import org.apache.spark.sql.connector.read.ScanBuilder;
import org.apache.spark.sql.execution.datasources.v2.DataSourceV2Relation;
import org.apache.spark.sql.util.CaseInsensitiveStringMap;

/**
 * A scan as a Spark table. It is put into a plan as an object, since the options of a {@code
 * format} are text that plans and the UI show, and would have to carry the password.
 */
public record ScanTable(String name, Scan scan) implements SupportsRead {
  public Dataset<Row> batch(SparkSession spark) {
    return rows(
        spark, DataSourceV2Relation.create(this, scala.Option.empty(), scala.Option.empty()));
  }

  public Dataset<Row> stream(SparkSession spark) {
    return rows(
        spark,
        new StreamingRelationV2(
            scala.Option.empty(),
            name,
            this,
            CaseInsensitiveStringMap.empty(),
            DataTypeUtils.toAttributes(scan.readSchema()),
            scala.Option.empty(),
            scala.Option.empty(),
            scala.Option.empty()));
  }

  @Override
  public org.apache.spark.sql.connector.catalog.Column[] columns() {
    return org.apache.spark.sql.connector.catalog.CatalogV2Util.structTypeToV2Columns(
        scan.readSchema());
  }

  @Override
  public Set<TableCapability> capabilities() {
    return EnumSet.of(TableCapability.BATCH_READ, TableCapability.MICRO_BATCH_READ);
  }

  @Override
  public ScanBuilder newScanBuilder(CaseInsensitiveStringMap options) {
    return () -> scan;
  }

  @Override
  public String toString() {
    return name;
  }

  private static Dataset<Row> rows(SparkSession spark, LogicalPlan plan) {
    return org.apache.spark.sql.classic.Dataset.ofRows(
        (org.apache.spark.sql.classic.SparkSession) spark, plan);
  }
}
