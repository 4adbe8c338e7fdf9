/** The SQL of PostgreSQL. */
@NullMarked
package dev.medallion.connectors.database.internal.postgres;

import org.jspecify.annotations.NullMarked;
