/** The implementation behind the public API. */
@NullMarked
package dev.medallion.framework.internal.engine;

import org.jspecify.annotations.NullMarked;
