/** Silver's passes over Spark's internal rows. */
@NullMarked
package dev.medallion.silver.internal.spark;

import org.jspecify.annotations.NullMarked;
