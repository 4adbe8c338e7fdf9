package dev.medallion.framework.internal;

import dev.medallion.internal.Schemas;
import java.util.List;
import java.util.Locale;
import org.apache.spark.sql.types.DataTypes;
import org.apache.spark.sql.types.StructType;

/** What bronze holds beside a row's own columns, where it follows a database's log. */
public final class LogColumns {
  /** Numbers a table's changes in the order of their commits, without gaps. */
  public static final String SEQUENCE = "_log_sequence";

  /** An {@link Operation}, in lower case. */
  public static final String OPERATION = "_log_operation";

  /** Where the change's transaction is in the log, as the database prints that. */
  public static final String POSITION = "_log_position";

  /** When the transaction committed, or the snapshot was taken. */
  public static final String TIME = "_log_time";

  /** The columns whose large value an update did not change, and so left out; null for none. */
  public static final String UNAVAILABLE = "_log_unavailable";

  /** Whether it is an insert that gives a new key to the row which the change before deleted. */
  public static final String KEY_CHANGED = "_log_key_changed";

  public static final StructType SCHEMA =
      new StructType()
          .add(SEQUENCE, DataTypes.LongType)
          .add(OPERATION, DataTypes.StringType)
          .add(POSITION, DataTypes.StringType)
          .add(TIME, DataTypes.TimestampType)
          .add(UNAVAILABLE, DataTypes.createArrayType(DataTypes.StringType))
          .add(KEY_CHANGED, DataTypes.BooleanType);

  /** The property of a bronze table that holds its {@link Key}. */
  public static final String KEY_PROPERTY = "medallion.logKey";

  /** What a change does. */
  public enum Operation {
    SNAPSHOT,
    INSERT,
    UPDATE,
    DELETE,
    TRUNCATE;

    /** As bronze holds it. */
    public String label() {
      return name().toLowerCase(Locale.ROOT);
    }
  }

  /** The columns by which the log names a row; none where it gives all of a row's old values. */
  public record Key(int formatVersion, List<String> columns) {}

  private LogColumns() {}

  public static boolean areIn(StructType schema) {
    return Schemas.has(schema, SEQUENCE);
  }
}
