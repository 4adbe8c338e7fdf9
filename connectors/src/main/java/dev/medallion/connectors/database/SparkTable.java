package dev.medallion.connectors.database;

import java.util.EnumSet;
import java.util.Optional;
import java.util.Set;
import org.apache.spark.sql.Dataset;
import org.apache.spark.sql.Row;
import org.apache.spark.sql.SparkSession;
import org.apache.spark.sql.catalyst.plans.logical.LogicalPlan;
import org.apache.spark.sql.catalyst.streaming.StreamingRelationV2;
import org.apache.spark.sql.catalyst.types.DataTypeUtils;
import org.apache.spark.sql.connector.catalog.SupportsRead;
import org.apache.spark.sql.connector.catalog.TableCapability;
import org.apache.spark.sql.connector.read.Batch;
import org.apache.spark.sql.connector.read.InputPartition;
import org.apache.spark.sql.connector.read.PartitionReaderFactory;
import org.apache.spark.sql.connector.read.Scan;
import org.apache.spark.sql.connector.read.ScanBuilder;
import org.apache.spark.sql.connector.read.streaming.MicroBatchStream;
import org.apache.spark.sql.execution.datasources.v2.DataSourceV2Relation;
import org.apache.spark.sql.types.StructType;
import org.apache.spark.sql.util.CaseInsensitiveStringMap;

/**
 * A relation as a table of Spark's. It is put into a plan as an object, since the options of a
 * {@code format} are text that plans and the UI show, and would have to carry the password.
 */
final class SparkTable implements SupportsRead {
  private final Partitioning partitioning;
  private final Optional<Cursor> cursor;

  SparkTable(Partitioning partitioning, Optional<Cursor> cursor) {
    this.partitioning = partitioning;
    this.cursor = cursor;
  }

  Dataset<Row> batch(SparkSession spark) {
    return rows(
        spark, DataSourceV2Relation.create(this, scala.Option.empty(), scala.Option.empty()));
  }

  Dataset<Row> stream(SparkSession spark) {
    return rows(
        spark,
        new StreamingRelationV2(
            scala.Option.empty(),
            name(),
            this,
            CaseInsensitiveStringMap.empty(),
            DataTypeUtils.toAttributes(partitioning.relation().schema()),
            scala.Option.empty(),
            scala.Option.empty(),
            scala.Option.empty()));
  }

  @Override
  public String name() {
    return partitioning.relation().label();
  }

  @Override
  public org.apache.spark.sql.connector.catalog.Column[] columns() {
    return partitioning.relation().columns().stream()
        .map(
            column ->
                org.apache.spark.sql.connector.catalog.Column.create(column.name(), column.type()))
        .toArray(org.apache.spark.sql.connector.catalog.Column[]::new);
  }

  @Override
  public Set<TableCapability> capabilities() {
    return EnumSet.of(TableCapability.BATCH_READ, TableCapability.MICRO_BATCH_READ);
  }

  @Override
  public ScanBuilder newScanBuilder(CaseInsensitiveStringMap options) {
    return WholeScan::new;
  }

  @Override
  public String toString() {
    return name();
  }

  private static Dataset<Row> rows(SparkSession spark, LogicalPlan plan) {
    return org.apache.spark.sql.classic.Dataset.ofRows(
        (org.apache.spark.sql.classic.SparkSession) spark, plan);
  }

  private final class WholeScan implements Scan, Batch {
    @Override
    public StructType readSchema() {
      return partitioning.relation().schema();
    }

    @Override
    public String description() {
      return name();
    }

    @Override
    public Batch toBatch() {
      return this;
    }

    @Override
    public MicroBatchStream toMicroBatchStream(String checkpoint) {
      return new TableStream(partitioning, cursor);
    }

    @Override
    public InputPartition[] planInputPartitions() {
      return partitioning.slices(Slice.ALL, "").toArray(InputPartition[]::new);
    }

    @Override
    public PartitionReaderFactory createReaderFactory() {
      return new SliceReader.Factory(partitioning.relation());
    }
  }
}
