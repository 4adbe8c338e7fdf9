/** Tables that a query defines. */
@NullMarked
package dev.medallion.gold.internal;

import org.jspecify.annotations.NullMarked;
