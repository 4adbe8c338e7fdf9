/** Checkpoints: their layout, and how they are held against their source and target. */
@NullMarked
package dev.medallion.framework.internal.checkpoint;

import org.jspecify.annotations.NullMarked;
