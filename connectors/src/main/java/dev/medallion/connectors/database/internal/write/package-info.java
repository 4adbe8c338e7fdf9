/** Exactly-once loads, through staging tables and a ledger. */
@NullMarked
package dev.medallion.connectors.database.internal.write;

import org.jspecify.annotations.NullMarked;
