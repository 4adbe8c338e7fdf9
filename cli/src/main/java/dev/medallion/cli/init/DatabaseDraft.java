package dev.medallion.cli.init;

import dev.medallion.connectors.database.internal.CatalogTable;
import dev.medallion.connectors.database.internal.JdbcSession;
import dev.medallion.connectors.database.internal.SqlFailures;
import dev.medallion.connectors.database.internal.TableName;
import dev.medallion.connectors.database.internal.capture.LogPreflight;
import dev.medallion.connectors.database.internal.postgres.PostgresDialect;
import dev.medallion.framework.MedallionException;
import dev.medallion.internal.MessageText;
import java.sql.SQLException;
import java.util.ArrayList;
import java.util.HashSet;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Map;
import java.util.Optional;
import java.util.Set;

/** Drafts a pipeline from a database's catalog. */
final class DatabaseDraft {
  static final String CONNECTION = "database";

  private final DatabaseConnection connection;
  private final List<TableDraft> drafts = new ArrayList<>();
  private final List<String> remarks = new ArrayList<>();
  private final Set<String> taken = new HashSet<>();

  /** The bronze tables that cannot be followed through the log, by the reason. */
  private final Map<String, List<String>> obstacles = new LinkedHashMap<>();

  private boolean followsLog;

  DatabaseDraft(DatabaseConnection connection) {
    this.connection = connection;
  }

  /**
   * @param tables none for all those of the schema
   * @param schema empty for the connection's own
   */
  PipelineTemplate draft(List<TableName> tables, String schema) {
    String name =
        connection
            .endpoint()
            .call(
                "read the catalog of " + connection.endpoint(),
                session -> read(session, tables, schema));
    connection
        .variables()
        .forEach(
            variable ->
                remarks.add(
                    "The URL's secret is not in the file. Set the environment variable "
                        + variable
                        + " to it."));
    return new PipelineTemplate(
        name,
        new ConfLines().section(CONNECTION, connection.lines()),
        drafts,
        MessageText.count(drafts.size(), "table") + " from " + connection.endpoint(),
        remarks);
  }

  /** Drafts the tables, and returns the pipeline's name. */
  private String read(JdbcSession session, List<TableName> named, String schema)
      throws SQLException {
    List<TableName> tables =
        named.isEmpty()
            ? CatalogTable.list(session, schema)
            : named.stream()
                .map(
                    table -> table.schema().isEmpty() ? new TableName(schema, table.name()) : table)
                .distinct()
                .toList();
    LogPreflight log = new LogPreflight(connection.endpoint(), session);
    for (TableName table : tables) {
      try {
        add(log, CatalogTable.read(session, table));
      } catch (SQLException e) {
        if (!named.isEmpty() || !SqlFailures.isPermissionDenied(e)) {
          throw e;
        }
        remarks.add(table + " is left out, since the user may not read it.");
      }
    }
    remarks.addAll(
        0,
        obstacles.entrySet().stream()
            .map(
                each ->
                    String.join(", ", each.getValue())
                        + ": Not read with capture = log. "
                        + each.getKey())
            .toList());
    String home = session.resolve(new TableName(schema, "*")).schema();
    if (drafts.isEmpty()) {
      throw new MedallionException(
          "The schema \""
              + home
              + "\" has no table that the user may read. Name another with --schema.");
    }
    if (followsLog && session.dialect() instanceof PostgresDialect) {
      remarks.add(
          "The first run creates a replication slot, which holds back the server's log until the command drop-slot drops it.");
    }
    String plain =
        named.size() == 1
            ? drafts.get(0).name()
            : TableDraft.nameFor(home.equals("public") ? session.connection().getCatalog() : home);
    String name = plain;
    for (int number = 2; followsLog && log.hasSlotOf(name); number++) {
      name = plain + number;
    }
    return name;
  }

  private void add(LogPreflight log, CatalogTable table) throws SQLException {
    String plain = TableDraft.nameFor(table.name().name());
    String name = plain;
    for (int number = 2; !taken.add(name); number++) {
      name = plain + "_" + number;
    }
    DatabaseTableDraft draft = DatabaseTableDraft.of(log, table);
    drafts.add(draft.draft(name, remarks::add));
    Optional<String> obstacle = draft.obstacle();
    if (obstacle.isPresent()) {
      obstacles.computeIfAbsent(obstacle.get(), first -> new ArrayList<>()).add("bronze." + name);
    } else {
      followsLog = true;
    }
  }
}
