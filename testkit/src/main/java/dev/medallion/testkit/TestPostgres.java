package dev.medallion.testkit;

import dev.medallion.sandbox.PostgresServer;

/** The PostgreSQL server of a test run. */
@SharedResources.Shared
public final class TestPostgres extends TestDatabase {
  private final PostgresServer server = PostgresServer.start(0);

  @Override
  public String jdbcUrl() {
    return server.jdbcUrl();
  }

  @Override
  public String user() {
    return PostgresServer.USER;
  }

  @Override
  public void close() {
    server.close();
  }
}
