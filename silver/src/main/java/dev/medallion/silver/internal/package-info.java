/** Evaluates each bronze record, and writes it to silver or to quarantine. */
@NullMarked
package dev.medallion.silver.internal;

import org.jspecify.annotations.NullMarked;
