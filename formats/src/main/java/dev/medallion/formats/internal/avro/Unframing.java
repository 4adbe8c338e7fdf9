package dev.medallion.formats.internal.avro;

import dev.medallion.formats.internal.Limits;
import dev.medallion.formats.internal.Unreadable;
import dev.medallion.formats.internal.registry.Registry;
import dev.medallion.formats.internal.registry.SchemaId;
import java.util.HashMap;
import java.util.Map;
import java.util.Objects;
import java.util.function.Function;
import java.util.function.Supplier;
import org.apache.avro.Schema;
import org.apache.spark.sql.catalyst.util.ArrayData;
import org.apache.spark.unsafe.types.UTF8String;
import org.jspecify.annotations.Nullable;

/**
 * Finds each record's body and the reader for its writer's schema. For one thread.
 *
 * @param <R> the reader of one schema
 */
public final class Unframing<R> {
  public static final UTF8String VALUE_HEADER = UTF8String.fromString("__value_schema_id");
  public static final UTF8String KEY_HEADER = UTF8String.fromString("__key_schema_id");

  /** Garbage names ever new ids. */
  private static final int MOST_REMEMBERED = 1_000;

  private final AvroOrigin origin;
  private final UTF8String header;
  private final Limits limits;
  private final Function<Schema, R> compile;
  private final @Nullable Schema stated;
  private final Map<SchemaId, Supplier<R>> readers = new HashMap<>();
  private final AvroInput trial;
  private @Nullable R statedReader;

  /** A record's reader, and where it is to start. */
  public record Body<R>(R reader, int start) {}

  public Unframing(
      AvroOrigin origin, UTF8String header, Limits limits, Function<Schema, R> compile) {
    this.origin = origin;
    this.header = header;
    this.limits = limits;
    this.compile = compile;
    this.stated = origin.registry() == null ? origin.parseModel() : null;
    this.trial = new AvroInput(limits);
  }

  public Body<R> open(byte[] record, @Nullable ArrayData headers) {
    limits.checkSize(record);
    Frame frame = origin.framing() == AvroOrigin.Framing.BARE ? null : frame(record, headers);
    Registry registry = origin.registry();
    if (frame == null && (registry != null || origin.framing() == AvroOrigin.Framing.CONFLUENT)) {
      throw new Unreadable(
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
    if (frame != null && origin.framing() == null) {
      if (frame.isLikely()) {
        refuseIfFramed(record, frame, schema);
      }
      return new Body<>(statedReader, 0);
    }
    return new Body<>(statedReader, frame == null ? 0 : frame.start());
  }

  private @Nullable Frame frame(byte[] record, @Nullable ArrayData headers) {
    Frame frame = Frame.inHeader(headers, header);
    return frame != null ? frame : Frame.read(record);
  }

  /** Bare Avro may start as a frame does, so only reading it both ways tells them apart. */
  private void refuseIfFramed(byte[] record, Frame frame, Schema schema) {
    boolean readsBare = frame.start() > 0 && fits(record, 0, schema);
    if (!readsBare) {
      throw new Unreadable(
          "The record is not bare Avro of its schema: it seems to have Confluent's framing, with the schema "
              + frame.id()
              + ". Set schema-registry.");
    }
    if (fits(record, frame.start(), schema)) {
      throw new Unreadable(
          "The record reads both as bare Avro and with Confluent's framing. Set framing to bare or confluent.");
    }
  }

  private boolean fits(byte[] record, int start, Schema schema) {
    try {
      trial.open(record, start).skip(schema);
      return trial.position() == record.length;
    } catch (Unreadable e) {
      return false;
    }
  }

  private R registered(Registry registry, SchemaId id) {
    Supplier<R> known = readers.get(id);
    if (known == null) {
      known = lookUp(registry, id);
      if (readers.size() == MOST_REMEMBERED) {
        readers.clear();
      }
      readers.put(id, known);
    }
    return known.get();
  }

  /** A refusal lasts for this task only, since the schema may yet be registered. */
  private Supplier<R> lookUp(Registry registry, SchemaId id) {
    try {
      R reader = compile.apply(registry.schema(id));
      return () -> reader;
    } catch (Unreadable e) {
      return () -> {
        throw e;
      };
    }
  }
}
