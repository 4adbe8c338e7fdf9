/** The graph of a pipeline file's jobs, and how it is run. Not part of the public API. */
@NullMarked
package dev.medallion.pipeline.internal;

import org.jspecify.annotations.NullMarked;
