/** Windows and aggregates. Not part of the public API. */
@NullMarked
package dev.medallion.gold;

import org.jspecify.annotations.NullMarked;
