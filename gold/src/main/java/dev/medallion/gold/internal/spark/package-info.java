/** Incremental view maintenance on Catalyst's logical plans. */
@NullMarked
package dev.medallion.gold.internal.spark;

import org.jspecify.annotations.NullMarked;
