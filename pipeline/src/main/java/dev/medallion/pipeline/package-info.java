/** Runs a whole pipeline file from Java. */
@NullMarked
package dev.medallion.pipeline;

import org.jspecify.annotations.NullMarked;
