/** Finds duplicates in a batch and in the table. */
@NullMarked
package dev.medallion.silver.internal.dedupe;

import org.jspecify.annotations.NullMarked;
