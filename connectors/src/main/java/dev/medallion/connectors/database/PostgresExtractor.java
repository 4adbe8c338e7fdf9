package dev.medallion.connectors.database;

/** Reads a PostgreSQL table or query. */
public final class PostgresExtractor extends DatabaseExtractor {
  public PostgresExtractor() {
    super(new PostgresDialect());
  }
}
