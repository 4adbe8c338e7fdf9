package dev.medallion.connectors.database;

/** Loads a MySQL table, with inserts of many rows. */
public final class MySqlLoader extends DatabaseLoader {
  public MySqlLoader() {
    super(new MySqlDialect());
  }
}
