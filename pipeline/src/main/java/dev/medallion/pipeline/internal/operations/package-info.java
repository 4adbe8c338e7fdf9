/** What operators ask of a pipeline beside running it. Not part of the public API. */
@NullMarked
package dev.medallion.pipeline.internal.operations;

import org.jspecify.annotations.NullMarked;
