/** JSON to and from Spark's internal rows. */
@NullMarked
package dev.medallion.formats.internal.json;

import org.jspecify.annotations.NullMarked;
