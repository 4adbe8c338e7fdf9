/** The parts of the streaming job template: commits, supervision and reading a table. */
@NullMarked
package dev.medallion.framework.internal.job;

import org.jspecify.annotations.NullMarked;
