/** The built-in steps. */
@NullMarked
package dev.medallion.framework.internal.transform.steps;

import org.jspecify.annotations.NullMarked;
