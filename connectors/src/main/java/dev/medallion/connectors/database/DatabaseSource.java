package dev.medallion.connectors.database;

import dev.medallion.framework.MedallionException;
import dev.medallion.framework.RunContext;
import dev.medallion.framework.config.Option;
import dev.medallion.framework.config.Settings;
import dev.medallion.internal.MessageText;
import dev.medallion.internal.Schemas;
import java.math.BigDecimal;
import java.sql.SQLException;
import java.util.Comparator;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.Objects;
import java.util.Optional;
import java.util.stream.Stream;
import org.apache.spark.sql.Dataset;
import org.apache.spark.sql.Row;
import org.apache.spark.sql.SparkSession;
import org.apache.spark.sql.types.DataType;
import org.apache.spark.sql.types.StringType;

/** A source's settings, held against what its database has. */
final class DatabaseSource {
  private final Settings settings;
  private final Relation relation;
  private final Map<String, DataType> notedTypes;
  private final List<TableIndex> indexes;
  private final String identity;

  /** Reads the catalog, and no row. */
  static DatabaseSource open(Dialect dialect, Settings settings, RunContext context) {
    Endpoint endpoint = ConnectionOptions.endpoint(dialect, settings, context.vault());
    String label = settings.find(SourceOptions.TABLE).map(TableName::toString).orElse("the query");
    return endpoint.call(
        "read " + label, session -> new DatabaseSource(settings, endpoint, session, label));
  }

  private DatabaseSource(Settings settings, Endpoint endpoint, Session session, String label)
      throws SQLException {
    this.settings = settings;
    Dialect dialect = endpoint.dialect();
    int fetchSize = settings.get(SourceOptions.FETCH_SIZE).intValue();
    session.beginSnapshot();
    if (settings.has(SourceOptions.QUERY)) {
      // On lines of its own, the query may end in a comment.
      relation =
          Relation.describe(
              endpoint,
              session,
              label,
              "(\n" + settings.get(SourceOptions.QUERY) + "\n)",
              fetchSize);
      notedTypes = Map.of();
      indexes = List.of();
      identity = "";
      return;
    }
    TableName table = dialect.resolve(session, settings.get(SourceOptions.TABLE));
    List<TableColumn> columns = dialect.columns(session, table);
    if (columns.isEmpty()) {
      throw missing(session, table);
    }
    notedTypes = new HashMap<>();
    for (TableColumn column : columns) {
      TypeNote.read(column.comment()).ifPresent(type -> notedTypes.put(column.name(), type));
    }
    Relation stored = Relation.describe(endpoint, session, label, dialect.quote(table), fetchSize);
    relation =
        stored.with(
            stored.columns().stream()
                .map(
                    column ->
                        column.restored(notedTypes.getOrDefault(column.name(), column.type())))
                .toList());
    indexes = dialect.indexes(session, table);
    identity = dialect.reading().identity(session, table);
  }

  Dataset<Row> batch(SparkSession spark) {
    return withNotedTypes(new SparkTable(partitioning(spark), Optional.empty()).batch(spark));
  }

  Dataset<Row> stream(SparkSession spark) {
    return withNotedTypes(new SparkTable(partitioning(spark), cursor()).stream(spark));
  }

  /** Only a cursor depends on the table being the one that it has followed. */
  Map<String, String> identity() {
    return Map.of(
        relation.label(), cursor().isPresent() && !identity.isEmpty() ? identity : "present");
  }

  private Partitioning partitioning(SparkSession spark) {
    return new Partitioning(
        relation,
        ordered(SourceOptions.PARTITION_COLUMN).orElse(null),
        settings
            .find(SourceOptions.NUM_PARTITIONS)
            .map(Long::intValue)
            .orElse(spark.sparkContext().defaultParallelism()));
  }

  private Optional<Cursor> cursor() {
    return ordered(SourceOptions.INCREMENTAL_COLUMN)
        .map(
            column ->
                new Cursor(
                    relation,
                    column,
                    overlap(column),
                    identityBeside(column),
                    settings.get(SourceOptions.INCREMENTAL_OVERFLOW)));
  }

  private BigDecimal overlap(SourceColumn column) {
    Axis axis = Objects.requireNonNull(column.axis());
    if (axis == Axis.FLOATING_NUMBER) {
      throw settings.invalid(
          SourceOptions.INCREMENTAL_COLUMN,
          "\""
              + column.name()
              + "\" holds floating-point numbers, which do not compare exactly. Choose another column.");
    }
    String expected =
        axis.isTime()
            ? "times, so give a duration such as \"5 minutes\"."
            : "numbers, so give a number such as 1000.";
    return settings
        .find(SourceOptions.INCREMENTAL_OVERLAP)
        .map(
            overlap ->
                overlap
                    .on(axis)
                    .orElseThrow(
                        () ->
                            settings.invalid(
                                SourceOptions.INCREMENTAL_OVERLAP,
                                "\"" + column.name() + "\" holds " + expected)))
        .orElse(BigDecimal.ZERO);
  }

  private List<String> identityBeside(SourceColumn cursor) {
    Optional<List<String>> keys = settings.find(SourceOptions.INCREMENTAL_KEYS);
    if (keys.isPresent()) {
      return Stream.concat(
              Stream.of(cursor.name()),
              keys.get().stream().map(key -> column(SourceOptions.INCREMENTAL_KEYS, key).name()))
          .distinct()
          .toList();
    }
    return indexes.stream()
        .filter(TableIndex::unique)
        .map(TableIndex::columns)
        .filter(columns -> columns.contains(cursor.name()) && !columns.contains(""))
        .min(Comparator.comparingInt(List::size))
        .orElseGet(() -> Schemas.names(relation.schema()));
  }

  private Optional<SourceColumn> ordered(Option<String> option) {
    Optional<SourceColumn> column = settings.find(option).map(name -> column(option, name));
    if (column.isPresent() && column.get().axis() == null) {
      throw settings.invalid(
          option,
          "\"%s\" is %s. Choose a column of numbers, dates or timestamps."
              .formatted(column.get().name(), column.get().type().catalogString()));
    }
    return column;
  }

  private SourceColumn column(Option<?> option, String name) {
    return relation
        .column(name)
        .orElseThrow(() -> settings.invalid(option, Schemas.noColumn(name, relation.schema())));
  }

  /** Gives back their types to the values that were stored as text. */
  private Dataset<Row> withNotedTypes(Dataset<Row> rows) {
    Dataset<Row> typed = rows;
    for (SourceColumn column : relation.columns()) {
      if (column.type() instanceof StringType && notedTypes.containsKey(column.name())) {
        typed =
            typed.withColumn(
                column.name(), Schemas.column(column.name()).cast(notedTypes.get(column.name())));
      }
    }
    return typed;
  }

  private static MedallionException missing(Session session, TableName table) throws SQLException {
    List<String> others =
        session
            .texts(
                "SELECT table_name FROM information_schema.tables WHERE table_schema = ? ORDER BY 1",
                table.schema())
            .stream()
            .filter(name -> !name.startsWith("_medallion_"))
            .toList();
    return new MedallionException(
        "There is no table "
            + table
            + " that this user can see."
            + MessageText.suggestion(table.name(), others));
  }
}
