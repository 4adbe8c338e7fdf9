/**
 * Finds the records of CSV and JSON files as people save them, without Spark. {@link
 * dev.medallion.formats.text.TextFile} is the way in.
 */
@NullMarked
package dev.medallion.formats.text;

import org.jspecify.annotations.NullMarked;
