package dev.medallion.cli.init;

import com.fasterxml.jackson.databind.node.JsonNodeFactory;
import com.fasterxml.jackson.databind.node.ObjectNode;
import dev.medallion.cli.init.SampleSchema.Field;
import dev.medallion.connectors.database.internal.CatalogTable;
import dev.medallion.connectors.database.internal.JdbcSession;
import dev.medallion.connectors.database.internal.SourceColumn;
import dev.medallion.connectors.database.internal.capture.LogPreflight;
import dev.medallion.framework.MedallionException;
import dev.medallion.internal.Schemas;
import java.sql.SQLException;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Map;
import java.util.Optional;
import java.util.Set;
import java.util.TreeSet;
import java.util.function.Consumer;
import java.util.function.Predicate;
import java.util.stream.Collectors;
import org.apache.spark.sql.types.StringType;

/** Chooses how one table of a database is followed. */
final class DatabaseTableDraft {
  private static final int SAMPLE_ROWS = 1_000;

  private final JdbcSession session;
  private final CatalogTable table;

  /** The name in the pipeline of each of the table's columns. */
  private final Map<String, String> names = new LinkedHashMap<>();

  private final ConfLines source = new ConfLines();

  /** Why the table cannot be followed through the database's log, if it cannot. */
  private final Optional<String> obstacle;

  private DatabaseTableDraft(JdbcSession session, CatalogTable table, Optional<String> obstacle) {
    this.session = session;
    this.table = table;
    this.obstacle = obstacle;
    Set<String> taken = new TreeSet<>(String.CASE_INSENSITIVE_ORDER);
    for (SourceColumn column : table.columns()) {
      String name = Schemas.isAdded(column.name()) ? "source" + column.name() : column.name();
      while (!taken.add(name)) {
        name += "_2";
      }
      names.put(column.name(), name);
    }
  }

  static DatabaseTableDraft of(LogPreflight log, CatalogTable table) throws SQLException {
    JdbcSession session = log.session();
    String obstacle;
    if (table.primaryKey().isEmpty()) {
      obstacle = "It has no primary key.";
    } else if (!new DatabaseTableDraft(session, table, Optional.empty()).keepsNames()) {
      obstacle = "It is read through a query.";
    } else {
      try {
        return new DatabaseTableDraft(session, log.followed(table), Optional.empty());
      } catch (MedallionException e) {
        obstacle =
            String.valueOf(e.getMessage())
                .replace("run the pipeline again", "run init again")
                .replace(" Read it without capture.", "");
      }
    }
    return new DatabaseTableDraft(session, table, Optional.of(obstacle));
  }

  Optional<String> obstacle() {
    return obstacle;
  }

  TableDraft draft(String name, Consumer<String> remarks) throws SQLException {
    ColumnSuggestions suggested = new ColumnSuggestions(sample(), name);
    source.set("connection", DatabaseDraft.CONNECTION);
    relation();
    if (obstacle.isPresent()) {
      String how = poll(suggested.columns());
      remarks.accept("bronze." + name + ": " + how);
    } else {
      source
          .paragraph("A snapshot, and then each insert, update and delete from the database's log.")
          .set("capture", "log");
    }
    ConfLines silver =
        new ConfLines()
            .paragraph("The columns follow the table's: " + String.join(", ", names.values()) + ".")
            .set("unknown-fields", "add")
            .add(suggested.eventTime());
    if (!table.primaryKey().isEmpty()) {
      silver
          .paragraph("The latest row of each primary key. With keep = history, every version.")
          .add("changes { key = " + ConfLines.list(renamed(table.primaryKey())) + " }");
    }
    return new TableDraft(name, source, silver, suggested);
  }

  private void relation() {
    if (keepsNames()) {
      source.set("table", table.name().spelled());
    } else {
      source
          .comment("A query renames columns that Medallion adds too, or that differ only in case.")
          .set(
              "query",
              names.entrySet().stream()
                  .map(
                      name ->
                          session.quote(name.getKey())
                              + (name.getKey().equals(name.getValue())
                                  ? ""
                                  : " AS " + session.quote(name.getValue())))
                  .collect(
                      Collectors.joining(", ", "SELECT ", " FROM " + session.quote(table.name()))));
    }
  }

  /** Follows the column that shows the most changes, and says what is then missed. */
  private String poll(List<Field> columns) {
    boolean hasKey = !table.primaryKey().isEmpty();
    Optional<String> updated = time(columns, values -> hasKey && values.isUpdateTime());
    Optional<String> numbered = renamed(table.autoIncrement()).stream().findFirst();
    Optional<String> column =
        updated.or(() -> numbered).or(() -> time(columns, ColumnProfile::isCreationTime));
    String how =
        column
            .map(
                name ->
                    updated.isPresent()
                        ? "Rows are read when " + name + " rises, and deletes are not seen."
                        : "New rows are found by "
                            + name
                            + ", and updates and deletes are not seen.")
            .orElse("No column shows which rows are new, so it is read once.");
    source.paragraph("It is not read with capture = log. " + obstacle.orElseThrow() + " " + how);
    if (column.isPresent()) {
      source
          .set("incremental-column", column.get())
          .comment("A row that commits further than this below the greatest value is never read.")
          .set("incremental-overlap", column.equals(numbered) ? "10000" : "15 minutes");
      if (hasKey) {
        source.set("incremental-overflow", "reread");
      }
    }
    return how;
  }

  private static Optional<String> time(List<Field> columns, Predicate<ColumnProfile> named) {
    return columns.stream()
        .filter(column -> column.type().startsWith("TIMESTAMP") && named.test(column.values()))
        .map(Field::name)
        .findFirst();
  }

  /** The types are the catalog's. Some rows show only which text is a category. */
  private SampleSchema sample() throws SQLException {
    SampleSchema sample = new SampleSchema(SampleSchema.Origin.CATALOG);
    table.columns().forEach(column -> sample.declare(renamed(column.name()), column.type().sql()));
    List<String> texts =
        table.columns().stream()
            .filter(column -> column.type() instanceof StringType)
            .map(SourceColumn::name)
            .toList();
    if (!texts.isEmpty()) {
      session
          .list(
              texts.stream()
                      .map(name -> "substr(concat(" + session.quote(name) + "), 1, 100)")
                      .collect(Collectors.joining(", ", "SELECT ", " FROM "))
                  + session.quote(table.name())
                  + " LIMIT "
                  + SAMPLE_ROWS,
              row -> {
                ObjectNode values = JsonNodeFactory.instance.objectNode();
                for (int index = 0; index < texts.size(); index++) {
                  values.put(renamed(texts.get(index)), row.getString(index + 1));
                }
                return values;
              })
          .forEach(sample::add);
    }
    return sample;
  }

  private boolean keepsNames() {
    return names.entrySet().stream().allMatch(name -> name.getKey().equals(name.getValue()));
  }

  private List<String> renamed(List<String> columns) {
    return columns.stream().map(this::renamed).toList();
  }

  private String renamed(String column) {
    return names.getOrDefault(column, column);
  }
}
