/**
 * Text, JSON and schema functions that the public API and the engine both use. They know neither.
 */
@NullMarked
package dev.medallion.internal;

import org.jspecify.annotations.NullMarked;
