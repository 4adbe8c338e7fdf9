/** Every use of Delta's internals, so that an upgrade touches only this package. */
@NullMarked
package dev.medallion.framework.internal.delta;

import org.jspecify.annotations.NullMarked;
