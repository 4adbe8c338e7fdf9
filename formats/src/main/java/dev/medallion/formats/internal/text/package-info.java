/** Reads CSV and JSON files as people save them. */
@NullMarked
package dev.medallion.formats.internal.text;

import org.jspecify.annotations.NullMarked;
