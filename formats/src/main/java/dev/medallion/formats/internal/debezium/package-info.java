/** Debezium's change events, in JSON and in Avro. */
@NullMarked
package dev.medallion.formats.internal.debezium;

import org.jspecify.annotations.NullMarked;
