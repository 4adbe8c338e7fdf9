/** The client of a Confluent-compatible schema registry. */
@NullMarked
package dev.medallion.formats.internal.registry;

import org.jspecify.annotations.NullMarked;
