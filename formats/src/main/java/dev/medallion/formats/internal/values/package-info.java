/** Converts single values to Spark's types, refusing any that would change on the way. */
@NullMarked
package dev.medallion.formats.internal.values;

import org.jspecify.annotations.NullMarked;
