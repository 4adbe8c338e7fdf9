package dev.medallion.connectors.database;

import dev.medallion.connectors.database.internal.mysql.MySqlDialect;

/** Reads a MySQL table or query. */
public final class MySqlExtractor extends DatabaseExtractor {
  public MySqlExtractor() {
    super(new MySqlDialect());
  }
}
