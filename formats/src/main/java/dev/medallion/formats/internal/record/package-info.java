/** What the decoders of all formats share: limits, field matching and error reporting. */
@NullMarked
package dev.medallion.formats.internal.record;

import org.jspecify.annotations.NullMarked;
