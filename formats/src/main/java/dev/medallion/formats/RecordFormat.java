package dev.medallion.formats;

/** How the bytes of one record are written. */
public enum RecordFormat {
  JSON,
  CSV,
  AVRO,
  DEBEZIUM_JSON,
  DEBEZIUM_AVRO
}
