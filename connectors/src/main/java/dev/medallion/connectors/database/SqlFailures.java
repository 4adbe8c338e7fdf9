package dev.medallion.connectors.database;

import dev.medallion.framework.MedallionException;
import java.sql.SQLException;
import java.util.List;
import java.util.Set;

/** Tells a database's errors apart by what to do next. */
final class SqlFailures {
  /** The SQLSTATE of a value that a column cannot take. */
  static final String BAD_VALUE = "22000";

  /** A lost connection, a deadlock, exhausted resources, a shutdown, a lock not granted. */
  private static final List<String> PASSING_STATES =
      List.of("08", "40", "53", "57P", "55P03", "70100");

  /** PostgreSQL's driver files a missing password under the failures of a connection. */
  private static final String REJECTED = "08004";

  /** MySQL: a full disk, too many connections, a shutdown, a lock not granted, an idle timeout. */
  private static final Set<Integer> PASSING_CODES =
      Set.of(1021, 1040, 1053, 1114, 1203, 1205, 4031);

  /** A bad value, a constraint, a view's check, a trigger's objection, a key too long to index. */
  private static final List<String> ROW_STATES = List.of("22", "23", "44", "45", "P0001", "54000");

  /** MySQL: bad values and checks, to which it gives no state of their own. */
  private static final Set<Integer> ROW_CODES = Set.of(1265, 1300, 1366, 1977, 3819, 3854, 3988);

  private static final int LONGEST_REASON = 500;

  private SqlFailures() {}

  static MedallionException explain(String task, SQLException failure) {
    return new MedallionException(
        kindOf(failure), "Cannot " + task + ": " + reason(failure), failure);
  }

  static MedallionException.Kind kindOf(SQLException failure) {
    boolean passes =
        PASSING_CODES.contains(failure.getErrorCode())
            || (hasState(failure, PASSING_STATES) && !REJECTED.equals(failure.getSQLState()));
    return passes ? MedallionException.Kind.TRANSIENT : MedallionException.Kind.INVALID;
  }

  /** Whether the statement might succeed without some of its rows. */
  static boolean blamesRow(SQLException failure) {
    return hasState(failure, ROW_STATES) || ROW_CODES.contains(failure.getErrorCode());
  }

  /** The database's own words, as one sentence. */
  static String reason(SQLException failure) {
    String text =
        String.valueOf(failure.getMessage())
            .replaceFirst("^(ERROR|FATAL|Data truncation): ", "")
            .replaceFirst("(?s)\\s+(Position: \\d+|The last packet |Check that the hostname).*", "")
            .strip()
            .replaceAll("\\.?\\s*\\n\\s*", ". ");
    String brief = org.apache.commons.lang3.StringUtils.abbreviate(text, LONGEST_REASON);
    return brief.endsWith(".") ? brief : brief + ".";
  }

  private static boolean hasState(SQLException failure, List<String> prefixes) {
    String state = failure.getSQLState();
    return state != null && prefixes.stream().anyMatch(state::startsWith);
  }
}
