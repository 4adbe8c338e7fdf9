/** Conforms columns and CSV records to a schema. */
@NullMarked
package dev.medallion.formats.internal.columns;

import org.jspecify.annotations.NullMarked;
