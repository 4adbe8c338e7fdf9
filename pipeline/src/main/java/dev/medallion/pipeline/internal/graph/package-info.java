/** Reads a pipeline file into a graph of tables and jobs. */
@NullMarked
package dev.medallion.pipeline.internal.graph;

import org.jspecify.annotations.NullMarked;
