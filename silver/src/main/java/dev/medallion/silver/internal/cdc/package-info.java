/** Applies change data, as SCD type 1 or type 2. */
@NullMarked
package dev.medallion.silver.internal.cdc;

import org.jspecify.annotations.NullMarked;
