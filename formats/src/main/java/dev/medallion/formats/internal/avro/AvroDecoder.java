package dev.medallion.formats.internal.avro;

import dev.medallion.formats.internal.record.DecodeReport;
import dev.medallion.formats.internal.record.MalformedRecordException;
import dev.medallion.formats.internal.record.RawRecord;
import dev.medallion.formats.internal.record.RecordDecoder;
import dev.medallion.formats.internal.record.RecordLimits;
import dev.medallion.formats.internal.values.ParseOptions;
import java.util.List;
import org.apache.avro.Schema;
import org.apache.spark.sql.types.StructType;
import org.jspecify.annotations.Nullable;

/** Reads an Avro record with its writer's schema, from its bytes straight into a row. */
public final class AvroDecoder implements RecordDecoder {
  private interface Root {
    void readInto(@Nullable Object[] row, AvroInput in, DecodeReport findings);
  }

  private final StructType columns;
  private final @Nullable Schema model;
  private final AvroReaderFactory values;
  private final AvroInput in;
  private final WriterSchemaResolver<Root> unframing;

  public AvroDecoder(
      StructType columns, AvroSchemaSource origin, ParseOptions spelling, RecordLimits limits) {
    Schema stated = origin.parseModel();
    this.columns = columns;
    this.model = stated == null ? null : AvroTypes.record(stated).orElse(null);
    this.values = new AvroReaderFactory(spelling, limits);
    this.in = new AvroInput(limits);
    this.unframing =
        new WriterSchemaResolver<>(origin, WriterSchemaResolver.VALUE_HEADER, limits, this::root);
  }

  @Override
  public void decode(Object input, @Nullable Object[] row, DecodeReport findings) {
    RawRecord message = RawRecord.of(input);
    WriterSchemaResolver.Body<Root> body = unframing.open(message.value(), message.headers());
    body.reader().readInto(row, in.open(message.value(), body.start()), findings);
    in.expectEnd();
  }

  /** A topic with several kinds of event has a union of records. */
  private Root root(Schema writer) {
    if (writer.getType() == Schema.Type.RECORD) {
      return new AvroStructReader(writer, columns, model, values, values::reader)::readInto;
    }
    if (writer.isUnion()) {
      List<Root> branches = writer.getTypes().stream().map(this::root).toList();
      return (row, input, findings) ->
          branches.get(input.readIndex(branches.size())).readInto(row, input, findings);
    }
    return (row, input, findings) -> {
      throw new MalformedRecordException(
          "The record is a lone Avro "
              + writer.getType().getName()
              + ", which has no fields to fill columns.");
    };
  }
}
