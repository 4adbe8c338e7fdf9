/** Shared by Medallion's modules. Not part of the public API: anything here may change. */
@NullMarked
package dev.medallion.framework.internal;

import org.jspecify.annotations.NullMarked;
