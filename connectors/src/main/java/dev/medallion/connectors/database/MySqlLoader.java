package dev.medallion.connectors.database;

import dev.medallion.connectors.database.internal.mysql.MySqlDialect;
import dev.medallion.connectors.database.internal.mysql.MySqlSinkDialect;

/** Loads a MySQL table, with inserts of many rows. */
public final class MySqlLoader extends DatabaseLoader {
  public MySqlLoader() {
    super(new MySqlDialect(), MySqlSinkDialect::new);
  }
}
