package dev.medallion.framework.internal.audit;

import dev.medallion.framework.RunContext;
import dev.medallion.framework.config.Settings;
import org.apache.spark.sql.Dataset;
import org.apache.spark.sql.Row;
import org.apache.spark.sql.types.StructType;

/** A loader whose rows no extractor of its type would give back as they were written. */
public interface ReadsBackRows {
  /** The rows that the sink holds, with these columns. A nested value may come as its JSON. */
  Dataset<Row> readBack(StructType written, Settings settings, RunContext context);
}
