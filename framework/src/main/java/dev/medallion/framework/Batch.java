package dev.medallion.framework;

import org.apache.spark.sql.Dataset;
import org.apache.spark.sql.Row;

/**
 * One micro-batch. After a crash the same batch comes again, with the same mark and rows.
 *
 * @param rows the source's columns, and {@code _ingested_at}
 */
public record Batch(BatchMark mark, Dataset<Row> rows, Lineage lineage) {}
