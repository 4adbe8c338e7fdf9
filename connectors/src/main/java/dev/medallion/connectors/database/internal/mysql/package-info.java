/** The SQL of MySQL and MariaDB. */
@NullMarked
package dev.medallion.connectors.database.internal.mysql;

import org.jspecify.annotations.NullMarked;
