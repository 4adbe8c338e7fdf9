/**
 * Decoding, rules, quarantine, deduplication and change application. Not part of the public API.
 */
@NullMarked
package dev.medallion.silver;

import org.jspecify.annotations.NullMarked;
