package dev.medallion.connectors.database;

import dev.medallion.connectors.database.internal.postgres.PostgresDialect;

/** Reads a PostgreSQL table or query. */
public final class PostgresExtractor extends DatabaseExtractor {
  public PostgresExtractor() {
    super(new PostgresDialect());
  }
}
