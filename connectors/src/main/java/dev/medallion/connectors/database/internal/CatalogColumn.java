package dev.medallion.connectors.database.internal;

import java.sql.ResultSet;
import java.sql.SQLException;
import java.util.Comparator;
import java.util.EnumSet;
import java.util.List;
import java.util.Optional;
import java.util.Set;
import org.apache.spark.sql.types.DataType;

/**
 * A column as the database's catalog describes it.
 *
 * @param type the type without its length or precision
 * @param fullType the type as it was declared
 * @param scale the digits that it keeps after the point, of a number or of a second; negative where
 *     it does not round
 * @param collation empty unless the column holds text
 */
public record CatalogColumn(
    String name, String type, String fullType, int scale, String collation, String comment) {

  private static final Set<ValueType> WHOLE =
      EnumSet.of(
          ValueType.BOOLEAN,
          ValueType.BYTE,
          ValueType.SHORT,
          ValueType.INT,
          ValueType.LONG,
          ValueType.DATE);
  private static final int MICROSECOND_DIGITS = 6;

  /** Reads the six components from a query that has them in order. */
  static CatalogColumn from(ResultSet row) throws SQLException {
    return new CatalogColumn(
        row.getString(1),
        row.getString(2),
        row.getString(3),
        row.getInt(4),
        row.getString(5),
        row.getString(6));
  }

  /** The column of exactly this name, or else one whose name differs only in letter case. */
  public static Optional<CatalogColumn> find(List<CatalogColumn> columns, String name) {
    return columns.stream()
        .filter(column -> column.name.equalsIgnoreCase(name))
        .max(Comparator.comparing(column -> column.name.equals(name)));
  }

  public boolean holdsText() {
    return !collation.isEmpty();
  }

  /** Whether some value of {@code from} has more digits after the point than this column keeps. */
  public boolean mayRound(SinkColumn from) {
    return scale >= 0
        && !WHOLE.contains(from.valueType())
        && !(from.valueType() == ValueType.DECIMAL && from.decimal().scale() <= scale)
        && !(from.valueType().isTimestamp() && scale >= MICROSECOND_DIGITS);
  }

  /** The Spark type that the comment names, if Medallion wrote it. */
  public Optional<DataType> commentedType() {
    return comment.matches(SinkColumn.TYPE_COMMENT + "[a-z0-9() ]+")
        ? Optional.of(DataType.fromDDL(comment.substring(SinkColumn.TYPE_COMMENT.length())))
        : Optional.empty();
  }
}
