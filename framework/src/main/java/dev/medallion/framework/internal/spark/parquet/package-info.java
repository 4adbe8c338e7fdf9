/** A Parquet writer that encodes Spark's unsafe rows a page at a time. */
@NullMarked
package dev.medallion.framework.internal.spark.parquet;

import org.jspecify.annotations.NullMarked;
