/** PostgreSQL and MySQL, as sources and as sinks. What differs between them is in a dialect. */
@NullMarked
package dev.medallion.connectors.database;

import org.jspecify.annotations.NullMarked;
