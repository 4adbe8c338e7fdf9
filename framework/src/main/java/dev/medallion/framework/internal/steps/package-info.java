/** The five built-in steps. */
@NullMarked
package dev.medallion.framework.internal.steps;

import org.jspecify.annotations.NullMarked;
