package dev.medallion.formats.internal;

/** How the bytes of one record are written. */
public enum RecordFormat {
  JSON,
  CSV,
  AVRO,
  DEBEZIUM_JSON,
  DEBEZIUM_AVRO;

  public boolean isAvro() {
    return this == AVRO || this == DEBEZIUM_AVRO;
  }

  public boolean carriesChanges() {
    return this == DEBEZIUM_JSON || this == DEBEZIUM_AVRO;
  }
}
