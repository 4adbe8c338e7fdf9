package dev.medallion.connectors.database;

import dev.medallion.connectors.database.internal.postgres.PostgresDialect;
import dev.medallion.connectors.database.internal.postgres.PostgresSinkDialect;

/** Loads a PostgreSQL table, with binary COPY. */
public final class PostgresLoader extends DatabaseLoader {
  public PostgresLoader() {
    super(new PostgresDialect(), PostgresSinkDialect::new);
  }
}
