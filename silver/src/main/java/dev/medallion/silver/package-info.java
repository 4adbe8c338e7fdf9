/** Decoding, rules, quarantine, deduplication and change processor. Not part of the public API. */
@NullMarked
package dev.medallion.silver;

import org.jspecify.annotations.NullMarked;
