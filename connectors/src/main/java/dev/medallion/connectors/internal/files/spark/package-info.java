/** The file source as Spark runs it, through its internal streaming interface. */
@NullMarked
package dev.medallion.connectors.internal.files.spark;

import org.jspecify.annotations.NullMarked;
