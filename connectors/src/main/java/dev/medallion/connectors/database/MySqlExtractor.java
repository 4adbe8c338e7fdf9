package dev.medallion.connectors.database;

/** Reads a MySQL table or query. */
public final class MySqlExtractor extends DatabaseExtractor {
  public MySqlExtractor() {
    super(new MySqlDialect());
  }
}
