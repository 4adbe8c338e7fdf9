package dev.medallion.connectors.database;

/** Loads a PostgreSQL table, with binary COPY. */
public final class PostgresLoader extends DatabaseLoader {
  public PostgresLoader() {
    super(new PostgresDialect());
  }
}
