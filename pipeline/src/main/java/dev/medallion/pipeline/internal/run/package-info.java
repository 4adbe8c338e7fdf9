/** Runs the jobs of a graph. */
@NullMarked
package dev.medallion.pipeline.internal.run;

import org.jspecify.annotations.NullMarked;
