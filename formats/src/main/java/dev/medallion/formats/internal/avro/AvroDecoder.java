package dev.medallion.formats.internal.avro;

import dev.medallion.formats.internal.Findings;
import dev.medallion.formats.internal.Limits;
import dev.medallion.formats.internal.Message;
import dev.medallion.formats.internal.RecordDecoder;
import dev.medallion.formats.internal.Unreadable;
import dev.medallion.formats.internal.values.Spelling;
import java.util.List;
import org.apache.avro.Schema;
import org.apache.spark.sql.types.StructType;
import org.jspecify.annotations.Nullable;

/** Reads an Avro record with its writer's schema, from its bytes straight into a row. */
public final class AvroDecoder implements RecordDecoder {
  private interface Root {
    void readInto(@Nullable Object[] row, AvroInput in, Findings findings);
  }

  private final StructType columns;
  private final @Nullable Schema model;
  private final AvroValues values;
  private final AvroInput in;
  private final Unframing<Root> unframing;

  public AvroDecoder(StructType columns, AvroOrigin origin, Spelling spelling, Limits limits) {
    Schema stated = origin.parseModel();
    this.columns = columns;
    this.model = stated == null ? null : AvroTypes.record(stated).orElse(null);
    this.values = new AvroValues(spelling, limits);
    this.in = new AvroInput(limits);
    this.unframing = new Unframing<>(origin, Unframing.VALUE_HEADER, limits, this::root);
  }

  @Override
  public void decode(Object input, @Nullable Object[] row, Findings findings) {
    Message message = Message.of(input);
    Unframing.Body<Root> body = unframing.open(message.value(), message.headers());
    body.reader().readInto(row, in.open(message.value(), body.start()), findings);
    in.expectEnd();
  }

  /** A topic with several kinds of event has a union of records. */
  private Root root(Schema writer) {
    if (writer.getType() == Schema.Type.RECORD) {
      return new AvroRecord(writer, columns, model, values, values::reader)::readInto;
    }
    if (writer.isUnion()) {
      List<Root> branches = writer.getTypes().stream().map(this::root).toList();
      return (row, input, findings) ->
          branches.get(input.readIndex(branches.size())).readInto(row, input, findings);
    }
    return (row, input, findings) -> {
      throw new Unreadable(
          "The record is a lone Avro "
              + writer.getType().getName()
              + ", which has no fields to fill columns.");
    };
  }
}
