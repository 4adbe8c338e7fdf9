/** Which version of each input a query's table is computed from. */
@NullMarked
package dev.medallion.gold.internal.versions;

import org.jspecify.annotations.NullMarked;
