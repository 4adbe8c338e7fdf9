/** What reading and writing share: connections, catalogs, value types and failures. */
@NullMarked
package dev.medallion.connectors.database.internal;

import org.jspecify.annotations.NullMarked;
