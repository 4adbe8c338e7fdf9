/** What the decoders of all formats share. Not for use outside Medallion. */
@NullMarked
package dev.medallion.formats.internal;

import org.jspecify.annotations.NullMarked;
