/** The file, Kafka and Delta connectors' use of Spark's and Delta's internal classes. */
@NullMarked
package dev.medallion.connectors.internal.spark;

import org.jspecify.annotations.NullMarked;
