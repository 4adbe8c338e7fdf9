/** Keeps a copy of a table in a sink. */
@NullMarked
package dev.medallion.pipeline.internal.publish;

import org.jspecify.annotations.NullMarked;
