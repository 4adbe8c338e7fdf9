package dev.medallion.connectors.database.internal.write;

import dev.medallion.connectors.database.internal.CatalogColumn;
import dev.medallion.connectors.database.internal.JdbcSession;
import dev.medallion.connectors.database.internal.SinkColumn;
import dev.medallion.connectors.database.internal.SqlFailures;
import dev.medallion.framework.Load;
import dev.medallion.framework.WriteMode;
import java.sql.SQLException;
import java.util.ArrayList;
import java.util.HashSet;
import java.util.List;
import java.util.Optional;
import java.util.Set;
import java.util.SortedMap;
import java.util.stream.Collectors;

/** The statements that carry staged rows into the target. */
final class StagingMerge {
  /** The condition that every staged row meets. */
  static final String ALL = "1 = 1";

  /** A staged column, called {@code source} in SQL, and its place in the target. */
  private record ColumnMapping(
      SinkColumn from, CatalogColumn to, String source, String quoted, String value) {}

  private final JdbcSession session;
  private final SinkDialect sink;
  private final LoadSchema schema;
  private final WriteMode mode;
  private final String target;
  private final String lookup;
  private final String staging;
  private final String deleted;
  private final List<ColumnMapping> mappings = new ArrayList<>();
  private final List<Set<ColumnMapping>> nullKeys = new ArrayList<>();

  private long added;

  StagingMerge(TargetTable into, StagingTable from, WriteMode mode) throws SQLException {
    this.session = into.session();
    this.sink = into.sink();
    this.schema = from.schema();
    this.mode = mode;

    this.target = session.quote(into.name());
    this.staging = session.quote(from.table());
    this.deleted = schema.hasDeletes() ? "s." + session.quote(Load.DELETED) : "FALSE";
    List<CatalogColumn> columns = into.columns();
    for (SinkColumn column : schema.stored()) {
      CatalogColumn to =
          CatalogColumn.find(columns, column.name())
              .orElseThrow(
                  () ->
                      new SQLException(
                          "its column \"" + column.name() + "\" has just been dropped", "40001"));
      String source = "s." + session.quote(column.name());
      mappings.add(
          new ColumnMapping(
              column, to, source, session.quote(to.name()), sink.converted(source, column, to)));
    }
    this.lookup =
        sink.lookup(
            into.name(),
            mode == WriteMode.UPSERT
                ? into.indexOn(keys().stream().map(ColumnMapping::to).toList())
                : Optional.empty());
    if (mode == WriteMode.UPSERT) {
      sink.analyze(
          from.table(),
          schema.staged().stream()
              .filter(each -> schema.isKey(each) || schema.controls().contains(each))
              .map(each -> session.quote(each.name()))
              .toList());
      nullKeys.addAll(findNullKeys());
    }
  }

  /** Applies the staged rows, called s, that meet the condition. */
  void apply(String rows) throws SQLException {
    refuseRounding(rows);
    if (mode != WriteMode.UPSERT) {
      added += insert(rows + " AND NOT " + deleted);
      return;
    }
    long change = 0;
    // Deletes go first, since they may free a unique value that another row is about to take.
    if (schema.hasDeletes()) {
      for (Set<ColumnMapping> nulls : nullKeys) {
        change -=
            session.execute(
                sink.delete(lookup, staging, and(rows, deleted, having(nulls), matching(nulls))));
      }
    }
    List<String> values =
        mappings.stream()
            .filter(mapping -> !schema.isKey(mapping.from()))
            .map(mapping -> mapping.quoted() + " = " + mapping.value())
            .toList();
    for (Set<ColumnMapping> nulls : nullKeys) {
      String kept = and(rows, "NOT " + deleted, having(nulls));
      if (!values.isEmpty()) {
        session.execute(sink.update(lookup, staging, values, and(kept, matching(nulls))));
      }
      change += insert(and(kept, sink.absent(lookup, matching(nulls))));
    }
    added += change;
  }

  /** The rows that {@link #apply} has inserted, less those that it has deleted. */
  long added() {
    return added;
  }

  /** Some of the rows that were written, as the target now has them. */
  TableSummary.RowSample sample() throws SQLException {
    SortedMap<String, String> columns =
        TableSummary.RowSample.typesOf(mappings.stream().map(ColumnMapping::to));
    String hash = TableSummary.RowSample.hash(session, columns);
    String limit = " LIMIT " + TableSummary.RowSample.SIZE;
    List<String> hashes = new ArrayList<>();
    if (mode != WriteMode.UPSERT) {
      hashes.addAll(session.strings("SELECT " + hash + " FROM " + lookup + limit));
    }
    for (Set<ColumnMapping> nulls : nullKeys) {
      hashes.addAll(
          session.strings(
              "SELECT (SELECT %s FROM %s WHERE %s LIMIT 1) FROM %s s WHERE %s"
                      .formatted(
                          hash,
                          lookup,
                          matching(nulls),
                          staging,
                          and("NOT " + deleted, having(nulls)))
                  + limit));
    }
    return new TableSummary.RowSample(
        columns,
        hashes.stream().distinct().limit(TableSummary.RowSample.SIZE).map(Long::valueOf).toList());
  }

  /**
   * Each combination of keys that are null in some row. PostgreSQL has no index for an equality of
   * nulls, so each combination gets statements of its own, made of = and IS NULL.
   */
  private List<Set<ColumnMapping>> findNullKeys() throws SQLException {
    List<ColumnMapping> keys = keys();
    String tests =
        keys.stream().map(key -> key.source() + " IS NULL").collect(Collectors.joining(", "));
    return session.list(
        "SELECT DISTINCT " + tests + " FROM " + staging + " s",
        row -> {
          Set<ColumnMapping> nulls = new HashSet<>();
          for (int index = 0; index < keys.size(); index++) {
            if (row.getBoolean(index + 1)) {
              nulls.add(keys.get(index));
            }
          }
          return nulls;
        });
  }

  private String having(Set<ColumnMapping> nulls) {
    return keys().stream()
        .map(key -> key.source() + (nulls.contains(key) ? " IS NULL" : " IS NOT NULL"))
        .collect(Collectors.joining(" AND "));
  }

  private String matching(Set<ColumnMapping> nulls) {
    return keys().stream()
        .map(
            key ->
                nulls.contains(key)
                    ? "t." + key.quoted() + " IS NULL"
                    : sink.sameKey("t." + key.quoted(), key.value(), key.to()))
        .collect(Collectors.joining(" AND "));
  }

  private long insert(String condition) throws SQLException {
    return session.execute(
        "INSERT INTO %s (%s) SELECT %s FROM %s s WHERE %s"
            .formatted(
                target,
                mappings.stream().map(ColumnMapping::quoted).collect(Collectors.joining(", ")),
                mappings.stream().map(ColumnMapping::value).collect(Collectors.joining(", ")),
                staging,
                condition));
  }

  /** Both databases would round a number or a time to fit its column, without a word. */
  private void refuseRounding(String rows) throws SQLException {
    for (ColumnMapping mapping : mappings) {
      if (!mapping.to().mayRound(mapping.from())) {
        continue;
      }
      String condition = and(rows, sink.rounded(mapping.source(), mapping.to()));
      List<String> found =
          session.strings(
              "SELECT %s FROM %s s WHERE %s LIMIT 1"
                  .formatted(mapping.source(), staging, condition));
      if (!found.isEmpty()) {
        throw new SQLException(
            "column \"%s\" is %s, and would round %s. Widen the column, or round the value in a step"
                .formatted(mapping.to().name(), mapping.to().fullType(), found.get(0)),
            SqlFailures.BAD_VALUE);
      }
    }
  }

  private List<ColumnMapping> keys() {
    return mappings.stream().filter(mapping -> schema.isKey(mapping.from())).toList();
  }

  private static String and(String... conditions) {
    return String.join(" AND ", conditions);
  }
}
