/** Kafka as a source and as a sink. */
@NullMarked
package dev.medallion.connectors.kafka;

import org.jspecify.annotations.NullMarked;
