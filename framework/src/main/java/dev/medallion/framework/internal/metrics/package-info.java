/** The counts of a job or a run, and their meters. */
@NullMarked
package dev.medallion.framework.internal.metrics;

import org.jspecify.annotations.NullMarked;
