/** Flows: any source, through steps, to any sink. */
@NullMarked
package dev.medallion.framework.internal.flow;

import org.jspecify.annotations.NullMarked;
