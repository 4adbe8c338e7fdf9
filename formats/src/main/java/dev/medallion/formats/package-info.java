/** Turns records into typed columns, and columns into records. */
@NullMarked
package dev.medallion.formats;

import org.jspecify.annotations.NullMarked;
