/** Batch and incremental reads of a table or a query. */
@NullMarked
package dev.medallion.connectors.database.internal.read;

import org.jspecify.annotations.NullMarked;
