package dev.medallion.connectors.database.internal.write;

import dev.medallion.connectors.database.internal.TableName;
import java.io.Serializable;

/**
 * One run of a streaming job, as the writer of a table.
 *
 * @param mirrors whether the table is the job's alone
 * @param verifiesRows whether the job stops when the table has lost rows
 */
public record StreamWriter(String job, String runId, boolean mirrors, boolean verifiesRows)
    implements Serializable {
  /** Sixteen hexadecimal digits by which the job's sessions on this table are found. */
  String sessionTag(TableName table) {
    return new TableName(table.digest(), job).digest();
  }
}
