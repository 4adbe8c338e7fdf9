/**
 * What Medallion is measured against: programs on stock Spark, Delta and Kafka. They run without
 * Medallion's jars, and take the broker, the topic, the storage folder and a mode as arguments.
 */
@NullMarked
package dev.medallion.benchmark.baseline;

import org.jspecify.annotations.NullMarked;
