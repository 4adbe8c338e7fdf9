/** The only database code that uses Spark's internal rows and plans. */
@NullMarked
package dev.medallion.connectors.database.internal.spark;

import org.jspecify.annotations.NullMarked;
