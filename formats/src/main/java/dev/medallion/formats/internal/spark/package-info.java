/** The only package of this module that uses the internal classes of Spark. */
@NullMarked
package dev.medallion.formats.internal.spark;

import org.jspecify.annotations.NullMarked;
