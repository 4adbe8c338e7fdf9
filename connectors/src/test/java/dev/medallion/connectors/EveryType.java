package dev.medallion.connectors;

import dev.medallion.testkit.TestSpark;
import java.util.Map;
import java.util.TreeMap;
import org.apache.spark.sql.Dataset;
import org.apache.spark.sql.Row;

/** Rows with each of Spark's common types: one of extreme values, and one of nulls. */
public final class EveryType {
  private static final Map<String, String> VALUES =
      new TreeMap<>(
          Map.ofEntries(
              Map.entry("a_boolean BOOLEAN", "true"),
              Map.entry("a_byte TINYINT", "-128"),
              Map.entry("a_short SMALLINT", "32767"),
              Map.entry("an_int INT", "-2147483648"),
              Map.entry("a_long BIGINT", "9223372036854775807"),
              Map.entry("a_float FLOAT", "'3.4028235E38'"),
              Map.entry("a_double DOUBLE", "'NaN'"),
              Map.entry("a_decimal DECIMAL(38,10)", "'-1234567890123456789012345678.0123456789'"),
              Map.entry("a_string STRING", "'Zoë \"😀\"\\n'"),
              Map.entry("a_binary BINARY", "X'00FF80'"),
              Map.entry("a_date DATE", "'1969-12-31'"),
              Map.entry("an_instant TIMESTAMP", "'2024-03-10T07:30:00.123456Z'"),
              Map.entry("a_local_time TIMESTAMP_NTZ", "'2024-03-10 02:30:00.000001'"),
              Map.entry("an_array ARRAY<INT>", "array(1, NULL)"),
              Map.entry("a_map MAP<STRING, DOUBLE>", "map('k', 0.1)"),
              Map.entry(
                  "a_struct STRUCT<x: INT, y: ARRAY<STRING>>",
                  "named_struct('x', 1, 'y', array('z'))")));

  /** The columns, as DDL. */
  public static final String SCHEMA = "id BIGINT, " + String.join(", ", VALUES.keySet());

  private EveryType() {}

  public static Dataset<Row> rows(TestSpark spark) {
    return spark.rows(
        SCHEMA, "1, " + String.join(", ", VALUES.values()), "2" + ", NULL".repeat(VALUES.size()));
  }
}
