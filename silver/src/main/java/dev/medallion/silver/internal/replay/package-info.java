/** Finds records by a condition, and evaluates rejected ones again. */
@NullMarked
package dev.medallion.silver.internal.replay;

import org.jspecify.annotations.NullMarked;
