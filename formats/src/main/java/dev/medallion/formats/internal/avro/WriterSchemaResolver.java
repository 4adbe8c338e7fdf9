package dev.medallion.formats.internal.avro;

import dev.medallion.formats.internal.record.MalformedRecordException;
import dev.medallion.formats.internal.record.RawRecord;
import dev.medallion.formats.internal.record.RecordLimits;
import dev.medallion.formats.internal.registry.SchemaId;
import dev.medallion.formats.internal.registry.SchemaRegistryClient;
import java.util.HashMap;
import java.util.Map;
import java.util.Objects;
import java.util.function.Function;
import java.util.function.Supplier;
import org.apache.avro.Schema;
import org.jspecify.annotations.Nullable;

/**
 * Finds each record's body and the reader for its writer's schema. For one thread.
 *
 * @param <R> the reader of one schema
 */
public final class WriterSchemaResolver<R> {
  public static final String VALUE_HEADER = "__value_schema_id";
  public static final String KEY_HEADER = "__key_schema_id";

  /** Corrupt records can name any number of ids. */
  private static final int MAX_CACHED = 1_000;

  private final AvroSchemaSource schemas;
  private final String header;
  private final RecordLimits limits;
  private final Function<Schema, R> compile;
  private final @Nullable Schema stated;
  private final Map<SchemaId, Supplier<R>> readers = new HashMap<>();
  private final AvroInput trial;
  private @Nullable R statedReader;

  /** A record's reader, and where it is to start. */
  public record Body<R>(R reader, int start) {}

  public WriterSchemaResolver(
      AvroSchemaSource schemas, String header, RecordLimits limits, Function<Schema, R> compile) {
    this.schemas = schemas;
    this.header = header;
    this.limits = limits;
    this.compile = compile;
    this.stated = schemas.registry() == null ? schemas.parseReaderSchema() : null;
    this.trial = new AvroInput(limits);
  }

  public Body<R> open(byte[] record, RawRecord message) {
    limits.checkSize(record);
    ConfluentFrame frame =
        schemas.framing() == AvroSchemaSource.Framing.BARE
            ? null
            : ConfluentFrame.read(record, message, header);
    SchemaRegistryClient registry = schemas.registry();
    if (frame == null
        && (registry != null || schemas.framing() == AvroSchemaSource.Framing.CONFLUENT)) {
      throw new MalformedRecordException(
          "The record lacks Confluent's framing: neither its first bytes nor the header "
              + header
              + " name a schema. For bare Avro, set avro-schema alone.");
    }
    if (frame != null && registry != null) {
      return new Body<>(registered(registry, frame.id()), frame.start());
    }
    Schema schema = Objects.requireNonNull(stated);
    if (statedReader == null) {
      statedReader = compile.apply(schema);
    }
    if (frame != null && schemas.framing() == null) {
      if (frame.isLikely()) {
        refuseIfFramed(record, frame, schema);
      }
      return new Body<>(statedReader, 0);
    }
    return new Body<>(statedReader, frame == null ? 0 : frame.start());
  }

  /** Whether the record's key names its schema. The shortest Avro after a frame has one byte. */
  public static boolean isFramedKey(RawRecord record) {
    ConfluentFrame frame = ConfluentFrame.read(record.value(), record, KEY_HEADER);
    return frame != null && frame.start() < record.value().length;
  }

  /** Bare Avro may start as a frame does, so only reading it both ways tells them apart. */
  private void refuseIfFramed(byte[] record, ConfluentFrame frame, Schema schema) {
    boolean readsBare = frame.start() > 0 && fits(record, 0, schema);
    if (!readsBare) {
      throw new MalformedRecordException(
          "The record is not bare Avro of its schema: it seems to have Confluent's framing, with the schema "
              + frame.id()
              + ". Set schema-registry.");
    }
    if (fits(record, frame.start(), schema)) {
      throw new MalformedRecordException(
          "The record reads both as bare Avro and with Confluent's framing. Set framing to bare or confluent.");
    }
  }

  private boolean fits(byte[] record, int start, Schema schema) {
    try {
      trial.open(record, start).skip(schema);
      return trial.position() == record.length;
    } catch (MalformedRecordException e) {
      return false;
    }
  }

  private R registered(SchemaRegistryClient registry, SchemaId id) {
    Supplier<R> known = readers.get(id);
    if (known == null) {
      known = lookUp(registry, id);
      if (readers.size() == MAX_CACHED) {
        readers.clear();
      }
      readers.put(id, known);
    }
    return known.get();
  }

  /** A failed lookup is cached for this task only, since the schema may yet be registered. */
  private Supplier<R> lookUp(SchemaRegistryClient registry, SchemaId id) {
    try {
      R reader = compile.apply(registry.schema(id));
      return () -> reader;
    } catch (MalformedRecordException e) {
      return () -> {
        throw e;
      };
    }
  }
}
