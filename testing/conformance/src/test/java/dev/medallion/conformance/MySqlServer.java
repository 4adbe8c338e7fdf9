package dev.medallion.conformance;

import dev.medallion.fixtures.TestDatabase;
import dev.medallion.sandbox.Loopback;
import dev.medallion.testkit.SharedResources;
import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.Map;
import org.apache.commons.io.FileUtils;

/** Oracle's MySQL, with its binary log and its default login. */
@SharedResources.Shared
public final class MySqlServer extends TestDatabase {
  /** The checks that read the log take turns, since one of them purges it. */
  static final String BINARY_LOG = "binary log";

  private static final String PROGRAM = "mysql-server/bin/mysqld";

  private final Path folder = Files.createTempDirectory("medallion-mysql");
  private final int port = Loopback.claim(0);
  private final ToolProcess server;

  public MySqlServer() throws IOException, InterruptedException {
    String user = "--user=" + System.getProperty("user.name");
    String data = "--datadir=" + folder.resolve("data");
    ToolProcess.run(Map.of(), PROGRAM, "--no-defaults", "--initialize-insecure", user, data);
    server =
        new ToolProcess(
            Map.of(),
            PROGRAM,
            "--no-defaults",
            user,
            data,
            "--bind-address=" + Loopback.HOST,
            "--port=" + port,
            "--mysqlx=OFF",
            "--socket=" + folder.resolve("socket"),
            "--default-time-zone=+00:00",
            "--init-file="
                + Files.writeString(folder.resolve("setup.sql"), "CREATE DATABASE shop;"));
    server.awaitOutput("ready for connections");
  }

  @Override
  public String jdbcUrl() {
    return "jdbc:mysql://" + Loopback.HOST + ":" + port + "/shop";
  }

  @Override
  public String user() {
    return "root";
  }

  @Override
  public void close() {
    server.close();
    FileUtils.deleteQuietly(folder.toFile());
  }
}
