/** Avro to and from Spark's internal rows, bare or in Confluent's framing. */
@NullMarked
package dev.medallion.formats.internal.avro;

import org.jspecify.annotations.NullMarked;
