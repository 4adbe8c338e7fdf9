package dev.medallion.extensions.protobuf.internal;

import com.google.protobuf.Descriptors.Descriptor;
import dev.medallion.formats.internal.protobuf.ProtobufSupport;
import dev.medallion.formats.internal.registry.SchemaText;
import dev.medallion.formats.internal.values.ParseOptions;
import dev.medallion.framework.internal.storage.StoragePath;
import java.util.List;
import org.apache.spark.sql.types.StructType;
import org.jspecify.annotations.Nullable;

/** Reads Protobuf by its descriptors, with no generated classes. */
public final class ProtobufExtension implements ProtobufSupport {
  @Override
  public SchemaText read(StoragePath file) {
    SchemaText schema = ProtoFileReader.read(file);
    DescriptorLinker.link(schema);
    return schema;
  }

  @Override
  public Message named(SchemaText schema, @Nullable String name) {
    MessageSelector messages = new MessageSelector(DescriptorLinker.link(schema));
    return new Described(name == null ? messages.main() : messages.named(name));
  }

  @Override
  public Message at(SchemaText schema, List<Integer> indexes, @Nullable String expected) {
    return new Described(new MessageSelector(DescriptorLinker.link(schema)).at(indexes, expected));
  }

  private record Described(Descriptor type) implements Message {
    @Override
    public String name() {
      return type.getFullName();
    }

    @Override
    public StructType columns() {
      return ProtobufTypes.columns(type);
    }

    @Override
    public BodyReader reader(StructType columns, ParseOptions options) {
      WireParser parser = new WireParser(options.limits());
      ProtobufStructReader struct =
          new ProtobufStructReader(type, columns, new ProtobufReaderFactory(options));
      return (row, record, start, report) ->
          struct.readInto(row, parser.parse(type, record, start, report), report);
    }
  }
}
