/** The way into Medallion from {@code spark-submit}. Not part of the public API. */
@NullMarked
package dev.medallion.submit;

import org.jspecify.annotations.NullMarked;
