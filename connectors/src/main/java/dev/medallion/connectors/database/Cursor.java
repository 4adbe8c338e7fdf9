package dev.medallion.connectors.database;

import dev.medallion.connectors.database.Frontier.Bounds;
import dev.medallion.framework.MedallionException;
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
record Cursor(
    Relation relation,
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
  Frontier advance(Optional<Frontier> from) {
    Bounds before = from.map(Frontier::bounds).orElse(Bounds.NONE);
    return relation.call(
        session -> {
          session.beginSnapshot();
          Bounds bounds = boundsAfter(before, session);
          return new Frontier(bounds, identity, Seen.of(fingerprints(session, bounds, identity)));
        });
  }

  /** The rows that are behind {@code end} and were not behind {@code start}. */
  List<Slice> slices(Optional<Frontier> start, Frontier end, Partitioning partitioning) {
    List<Slice> slices = new ArrayList<>();
    if (end.bounds().low() != null) {
      Bounds before = start.map(Frontier::bounds).orElse(Bounds.NONE);
      String between =
          String.join(
              " AND ",
              bound(">", before.high()),
              bound("<", before.future()),
              bound("<", end.bounds().low()));
      slices.addAll(partitioning.slices(between, " ORDER BY " + relation.refer(column.name())));
    }
    slices.add(new Edges(this, start.orElse(null), end));
    return slices;
  }

  private Bounds boundsAfter(Bounds before, Session session) throws SQLException {
    Axis axis = Objects.requireNonNull(column.axis());
    String plausible = Slice.ALL;
    Optional<BigDecimal> future = Optional.empty();
    if (axis.isTime()) {
      // One row dated 2099 would otherwise move the frontier past every row that is yet to come.
      BigDecimal horizon =
          axis.span(Duration.ofSeconds(Instant.now().getEpochSecond()).plus(NEAR_FUTURE));
      plausible = relation.compare(column, "<=", horizon);
      future = relation.extreme(session, "MIN", column, relation.compare(column, ">", horizon));
    }
    Optional<BigDecimal> high =
        greater(relation.extreme(session, "MAX", column, plausible), Bounds.place(before.high()));
    // What lay below the old bound is not remembered, so a wider overlap cannot reach back to it.
    Optional<BigDecimal> low =
        greater(high.map(place -> place.subtract(overlap)), Bounds.place(before.low()));
    return Bounds.of(low, high, future);
  }

  private String inside(Bounds bounds) {
    StringJoiner any =
        new StringJoiner(" OR ", "(", ")").add(relation.refer(column.name()) + " IS NULL");
    if (bounds.high() != null) {
      any.add(bound(">=", bounds.low()) + " AND " + bound("<=", bounds.high()));
    }
    if (bounds.future() != null) {
      any.add(bound(">=", bounds.future()));
    }
    return any.toString();
  }

  private String bound(String operator, @Nullable String place) {
    return Bounds.place(place)
        .map(value -> relation.compare(column, operator, value))
        .orElse(Slice.ALL);
  }

  /** Rows that are alike are numbered, so that each of them counts. */
  private String fingerprint(List<String> columns) {
    String hash =
        relation
            .endpoint()
            .dialect()
            .reading()
            .hash(columns.stream().map(relation::refer).toList());
    return hash + " + ROW_NUMBER() OVER (PARTITION BY " + hash + ")";
  }

  private Seen.Rows fingerprints(Session session, Bounds bounds, List<String> columns) {
    return action -> {
      try (ResultSet rows =
          session.stream(relation.query(fingerprint(columns), inside(bounds)), Seen.MOST_LISTED)) {
        while (rows.next()) {
          action.accept(rows.getLong(1));
        }
      }
    };
  }

  /** A fingerprint for the rows inside the frontier's bounds, and null for the others. */
  private String fingerprintInside(Frontier frontier) {
    return "CASE WHEN %s THEN %s END"
        .formatted(
            inside(frontier.bounds()),
            isComparable(frontier) ? fingerprint(frontier.identity()) : "0");
  }

  private boolean isComparable(Frontier frontier) {
    return frontier.identity().stream().allMatch(name -> relation.column(name).isPresent());
  }

  /**
   * Tells which rows inside the bounds had not been seen.
   *
   * @param assumed what to say where that cannot be told, if the user allows it
   */
  private LongPredicate strangers(Session session, Frontier frontier, LongPredicate assumed)
      throws SQLException {
    Optional<LongPredicate> known;
    String cause;
    if (isComparable(frontier)) {
      known =
          frontier.seen().strangers(fingerprints(session, frontier.bounds(), frontier.identity()));
      cause = "more than " + MessageText.count(Sketch.CAPACITY) + " have come or gone";
    } else {
      long count =
          Long.parseLong(
              session.texts(relation.query("COUNT(*)", inside(frontier.bounds()))).get(0));
      known =
          count == frontier.seen().count() ? Optional.of(fingerprint -> false) : Optional.empty();
      cause = "some have come or gone while a column was dropped";
    }
    if (known.isEmpty() && overflow == Overflow.FAIL) {
      throw new MedallionException(
          "Of the %s rows of %s within the overlap of \"%s\", %s, so the new ones cannot be told from those that were read. Set incremental-overflow = reread to read them all again."
              .formatted(
                  MessageText.count(frontier.seen().count()),
                  relation.label(),
                  column.name(),
                  cause));
    }
    return known.orElse(assumed);
  }

  private static Optional<BigDecimal> greater(
      Optional<BigDecimal> one, Optional<BigDecimal> other) {
    return Stream.concat(one.stream(), other.stream()).max(Comparator.naturalOrder());
  }

  /**
   * The rows inside the bounds of either frontier that the end has seen and the start has not. A
   * row that commits after the end was fixed is thus left to the next batch.
   */
  private record Edges(Cursor cursor, @Nullable Frontier start, Frontier end) implements Slice {
    @Override
    public Plan plan(Session session) throws SQLException {
      LongPredicate newSinceStart =
          start == null
              ? fingerprint -> true
              : cursor.strangers(session, start, fingerprint -> true);
      LongPredicate newSinceEnd = cursor.strangers(session, end, fingerprint -> false);
      Relation relation = cursor.relation;
      int width = relation.columns().size();
      String query =
          relation.select(
              (start == null ? NONE : cursor.inside(start.bounds()))
                  + " OR "
                  + cursor.inside(end.bounds()),
              start == null ? "NULL" : cursor.fingerprintInside(start),
              cursor.fingerprintInside(end));
      return new Plan(
          query + " ORDER BY " + relation.refer(cursor.column.name()) + ", " + (width + 2),
          row ->
              passes(row, width + 1, newSinceStart)
                  && passes(row, width + 2, newSinceEnd.negate()));
    }

    private static boolean passes(ResultSet row, int index, LongPredicate test)
        throws SQLException {
      long fingerprint = row.getLong(index);
      return row.wasNull() || test.test(fingerprint);
    }
  }
}
