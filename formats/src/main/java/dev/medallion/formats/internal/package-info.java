/** Decodes and encodes records in any format. Not for use outside Medallion. */
@NullMarked
package dev.medallion.formats.internal;

import org.jspecify.annotations.NullMarked;
