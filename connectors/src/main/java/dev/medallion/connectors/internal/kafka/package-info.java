/** Kafka's clients, subscriptions and record encoding. */
@NullMarked
package dev.medallion.connectors.internal.kafka;

import org.jspecify.annotations.NullMarked;
