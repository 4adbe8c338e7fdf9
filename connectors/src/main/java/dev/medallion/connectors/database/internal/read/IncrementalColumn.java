package dev.medallion.connectors.database.internal.read;

import dev.medallion.connectors.database.internal.JdbcSession;
import dev.medallion.connectors.database.internal.RangeType;
import dev.medallion.connectors.database.internal.SourceColumn;
import dev.medallion.connectors.database.internal.read.HighWaterMark.Bounds;
import dev.medallion.connectors.database.internal.spark.JdbcPartition;
import dev.medallion.framework.internal.Remedy;
import dev.medallion.internal.MessageText;
import java.io.Serializable;
import java.math.BigDecimal;
import java.sql.ResultSet;
import java.sql.SQLException;
import java.time.Duration;
import java.time.Instant;
import java.util.ArrayList;
import java.util.Comparator;
import java.util.List;
import java.util.Objects;
import java.util.Optional;
import java.util.StringJoiner;
import java.util.function.LongPredicate;
import java.util.stream.Stream;
import org.jspecify.annotations.Nullable;

/**
 * Follows a relation along a column whose values rise.
 *
 * @param overlap how far below the greatest value a row may still appear
 * @param identity the columns by which a row that was read is recognised
 */
record IncrementalColumn(
    SourceRelation relation,
    SourceColumn column,
    BigDecimal overlap,
    List<String> identity,
    Overflow overflow)
    implements Serializable {
  private static final String NONE = "1 = 0";

  /** More than any time zone's offset, since a column without one may hold local times. */
  private static final Duration NEAR_FUTURE = Duration.ofDays(1);

  /** What to do when the rows that were read cannot be told from the new ones. */
  enum Overflow {
    FAIL,
    REREAD
  }

  /** Where the relation ends now. */
  HighWaterMark advance(Optional<HighWaterMark> from) {
    Bounds before = from.map(HighWaterMark::bounds).orElse(Bounds.NONE);
    return relation.call(
        session -> {
          Bounds bounds = boundsAfter(before, session);
          return new HighWaterMark(
              bounds,
              identity,
              RowFingerprints.of(fingerprints(session, bounds, identity)),
              formats(identity),
              column.rangeType());
        });
  }

  /** The rows that are behind {@code end} and were not behind {@code start}. */
  List<JdbcPartition> partitions(
      Optional<HighWaterMark> start, HighWaterMark end, JdbcPartitioner partitioner) {
    List<JdbcPartition> partitions = new ArrayList<>();
    if (end.bounds().low() != null) {
      Bounds before = start.map(HighWaterMark::bounds).orElse(Bounds.NONE);
      String between =
          String.join(
              " AND ",
              bound(">", before.high()),
              bound("<", before.future()),
              bound("<", end.bounds().low()));
      partitions.addAll(
          partitioner.partitions(between, " ORDER BY " + relation.reference(column.name())));
    }
    partitions.add(overlap(start.orElse(null), end));
    return partitions;
  }

  private Bounds boundsAfter(Bounds before, JdbcSession session) throws SQLException {
    RangeType rangeType = Objects.requireNonNull(column.rangeType());
    String plausible = JdbcPartition.ALL;
    Optional<BigDecimal> future = Optional.empty();
    boolean special = false;
    if (rangeType.isTime()) {
      // One row dated 2099 would otherwise move the high-water mark past every row that is yet to
      // come.
      BigDecimal horizon =
          rangeType.span(Duration.ofSeconds(Instant.now().getEpochSecond()).plus(NEAR_FUTURE));
      plausible = relation.compare(column, "<=", horizon);
      SourceRelation.Extreme first =
          relation.minOrMax(session, "MIN", column, relation.compare(column, ">", horizon));
      future = first.position();
      special = first.special();
    }
    SourceRelation.Extreme last = relation.minOrMax(session, "MAX", column, plausible);
    if (future.isEmpty() && (rangeType.isTime() ? special : last.special())) {
      // Infinity and NaN have no position, so they are read once in the same way.
      future = Optional.of(rangeType.greatest());
    }
    Optional<BigDecimal> high = greater(last.position(), Bounds.position(before.high()));
    // What lay below the old bound is not remembered, so a wider overlap cannot reach back to it.
    Optional<BigDecimal> low =
        greater(high.map(position -> position.subtract(overlap)), Bounds.position(before.low()));
    return Bounds.of(low, high, future);
  }

  private String inside(Bounds bounds) {
    StringJoiner any =
        new StringJoiner(" OR ", "(", ")").add(relation.reference(column.name()) + " IS NULL");
    if (bounds.high() != null) {
      any.add(bound(">=", bounds.low()) + " AND " + bound("<=", bounds.high()));
    }
    if (bounds.future() != null) {
      any.add(bound(">=", bounds.future()));
    }
    return any.toString();
  }

  private String bound(String operator, @Nullable String position) {
    return Bounds.position(position)
        .map(value -> relation.compare(column, operator, value))
        .orElse(JdbcPartition.ALL);
  }

  /** Rows that are alike are numbered, so that each of them counts. */
  private String fingerprint(List<String> columns) {
    String hash =
        relation.endpoint().dialect().hash(columns.stream().map(relation::reference).toList());

    return hash + " + ROW_NUMBER() OVER (PARTITION BY " + hash + ")";
  }

  private RowFingerprints.Rows fingerprints(
      JdbcSession session, Bounds bounds, List<String> columns) {
    return action -> {
      try (ResultSet rows =
          session.stream(
              relation.query(fingerprint(columns), inside(bounds)), RowFingerprints.MAX_LISTED)) {
        while (rows.next()) {
          action.accept(rows.getLong(1));
        }
      }
    };
  }

  /** A fingerprint for the rows inside the high-water mark's bounds, and null for the others. */
  private String fingerprintInside(HighWaterMark mark) {
    return "CASE WHEN %s THEN %s END"
        .formatted(inside(mark.bounds()), isComparable(mark) ? fingerprint(mark.identity()) : "0");
  }

  /** Whether a row that was read would still have the same fingerprint. */
  private boolean isComparable(HighWaterMark mark) {
    List<String> now = formats(mark.identity());
    return now.size() == mark.identity().size()
        && (mark.formats() == null || now.equals(mark.formats()));
  }

  private List<String> formats(List<String> columns) {
    return columns.stream()
        .flatMap(name -> relation.column(name).stream())
        .map(SourceColumn::textFormat)
        .toList();
  }

  /**
   * Tells which rows inside the bounds had not been seen.
   *
   * @param assumed what to say where that cannot be told, if the user allows it
   */
  private LongPredicate unseenRows(JdbcSession session, HighWaterMark mark, LongPredicate assumed)
      throws SQLException {
    Optional<LongPredicate> known;
    String cause;
    if (isComparable(mark)) {
      known = mark.seen().unseenRows(fingerprints(session, mark.bounds(), mark.identity()));
      cause =
          "more than "
              + MessageText.count(InvertibleBloomFilter.CAPACITY)
              + " were added or removed";
    } else {
      long count =
          Long.parseLong(session.strings(relation.query("COUNT(*)", inside(mark.bounds()))).get(0));
      known = count == mark.seen().count() ? Optional.of(fingerprint -> false) : Optional.empty();
      cause = "some were added or removed while a column was dropped or changed its type";
    }
    if (known.isEmpty() && overflow == Overflow.FAIL) {
      throw Remedy.INCREMENTAL_OVERFLOW.failure(
          "Of the %s rows of %s within the overlap of \"%s\", %s, so new rows cannot be distinguished from those already read."
              .formatted(
                  MessageText.count(mark.seen().count()), relation.label(), column.name(), cause));
    }
    return known.orElse(assumed);
  }

  private static Optional<BigDecimal> greater(
      Optional<BigDecimal> one, Optional<BigDecimal> other) {
    return Stream.concat(one.stream(), other.stream()).max(Comparator.naturalOrder());
  }

  /**
   * The rows inside the bounds of either high-water mark that the end has seen and the start has
   * not. A row that commits after the end was fixed is thus left to the next batch.
   */
  private JdbcPartition overlap(@Nullable HighWaterMark start, HighWaterMark end) {
    return session -> {
      LongPredicate newSinceStart =
          start == null ? fingerprint -> true : unseenRows(session, start, fingerprint -> true);
      LongPredicate newSinceEnd = unseenRows(session, end, fingerprint -> false);
      int width = relation.columns().size();
      String query =
          relation.select(
              (start == null ? NONE : inside(start.bounds())) + " OR " + inside(end.bounds()),
              start == null ? "NULL" : fingerprintInside(start),
              fingerprintInside(end));
      return new JdbcPartition.FilteredQuery(
          query + " ORDER BY " + relation.reference(column.name()) + ", " + (width + 2),
          row ->
              matches(row, width + 1, newSinceStart)
                  && matches(row, width + 2, newSinceEnd.negate()));
    };
  }

  private static boolean matches(ResultSet row, int index, LongPredicate test) throws SQLException {
    long fingerprint = row.getLong(index);
    return row.wasNull() || test.test(fingerprint);
  }
}
