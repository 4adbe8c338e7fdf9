package dev.medallion.extensions.protobuf.internal;

import static dev.medallion.formats.internal.values.ValueConversionException.unquoted;
import static java.nio.charset.StandardCharsets.UTF_8;

import com.google.protobuf.CodedInputStream;
import com.google.protobuf.Descriptors.Descriptor;
import com.google.protobuf.Descriptors.FieldDescriptor;
import com.google.protobuf.WireFormat;
import dev.medallion.formats.internal.record.DecodeReport;
import dev.medallion.formats.internal.record.MalformedRecordException;
import dev.medallion.formats.internal.record.RecordLimits;
import dev.medallion.formats.internal.values.ScalarConverter;
import dev.medallion.formats.internal.values.Utf8Validator;
import dev.medallion.formats.internal.values.ValueConversionException;
import dev.medallion.internal.MessageText;
import java.io.IOException;
import java.util.ArrayList;
import java.util.HashMap;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Locale;
import java.util.Map;
import java.util.function.Supplier;
import org.jspecify.annotations.Nullable;

/**
 * Parses a message within the limits on a record. For one thread.
 *
 * <p>Protobuf's own {@code DynamicMessage} would cut a number that is too large for its field, take
 * a field of another wire type for an unset one, and replace bytes that are not UTF-8. Each of
 * those is a wrong value, so here it rejects the record and names the field.
 */
final class WireParser {
  /**
   * Two bytes can stand for a whole message, so a record's size alone does not bound its memory.
   */
  private static final int BYTES_PER_VALUE = 16;

  private static final long FEWEST_VALUES = 1 << 20;
  private static final int VALUES_PER_MESSAGE = 4;
  private static final int NO_GROUP = 0;
  private static final List<String> WIRE_TYPES =
      List.of("a varint", "64 bits", "bytes with a length", "a group", "", "32 bits");

  private record Layout(int fields, List<FieldDescriptor> required) {}

  private final RecordLimits limits;
  private final long mostValues;
  private final Map<Descriptor, Layout> layouts = new HashMap<>();
  private final List<WireMessage> withRequired = new ArrayList<>();
  private CodedInputStream in = CodedInputStream.newInstance(new byte[0]);
  private DecodeReport report = new DecodeReport();
  private long values;
  private int misfits;

  WireParser(RecordLimits limits) {
    this.limits = limits;
    this.mostValues = Math.max(limits.size() / BYTES_PER_VALUE, FEWEST_VALUES);
  }

  WireMessage parse(Descriptor type, byte[] record, int start, DecodeReport problems) {
    in = CodedInputStream.newInstance(record, start, record.length - start);
    report = problems;
    values = 0;
    withRequired.clear();
    WireMessage message = create(type);
    try {
      readFields(message, NO_GROUP);
    } catch (IOException e) {
      throw new MalformedRecordException(
          "The record is not valid Protobuf near byte "
              + (start + in.getTotalBytesRead())
              + ": "
              + String.valueOf(e.getMessage()).replaceFirst("(?s)(?<=\\.) .*", ""));
    }
    if (!report.isRejected()) {
      requireFields(message);
    }
    return message;
  }

  private void requireFields(WireMessage root) {
    // Many byte strings parse as fields that nobody knows, which would give a row of defaults.
    if (root.hasOnlyUnknown()) {
      throw new MalformedRecordException(
          "The record has none of the fields of " + root.type().getFullName() + ".");
    }
    for (WireMessage message : withRequired) {
      for (FieldDescriptor field : layout(message.type()).required()) {
        if (message.written(field) == null) {
          throw new MalformedRecordException(
              "The record lacks the required field " + field.getFullName() + ".");
        }
      }
    }
  }

  /** Reads to the present limit, or to the end of the group with this number. */
  private void readFields(WireMessage message, int group) throws IOException {
    enter();
    for (int tag = in.readTag(); !isEnd(tag, group); tag = in.readTag()) {
      int number = WireFormat.getTagFieldNumber(tag);
      int wireType = WireFormat.getTagWireType(tag);
      FieldDescriptor field = message.type().findFieldByNumber(number);
      if (field == null) {
        report.at(Integer.toString(number));
        message.addUnknown(number, readUnknown(number, wireType));
      } else {
        report.at(field.getName());
        int before = misfits;
        readField(message, field, wireType);
        if (misfits != before) {
          message.markUnfit(field);
        }
      }
    }
    report.leave();
  }

  private static boolean isEnd(int tag, int group) throws IOException {
    if (tag != 0 && WireFormat.getTagWireType(tag) != WireFormat.WIRETYPE_END_GROUP) {
      return false;
    } else if (WireFormat.getTagFieldNumber(tag) != group) {
      throw new IOException("A group's start and end do not match.");
    }
    return true;
  }

  private void readField(WireMessage message, FieldDescriptor field, int wireType)
      throws IOException {
    boolean isPacked = wireType == WireFormat.WIRETYPE_LENGTH_DELIMITED && field.isPackable();
    if (!isPacked && wireType != field.getLiteType().getWireType()) {
      Object value = readUnknown(field.getNumber(), wireType);
      reject(
          new ValueConversionException(
              unquoted(ProtobufToJson.text(value)),
              "is written as "
                  + WIRE_TYPES.get(wireType)
                  + ", which no "
                  + typeName(field)
                  + " is."));
    } else if (!field.isRepeated()) {
      message.set(field, readValue(field, message.written(field)));
    } else {
      enter();
      if (ProtobufTypes.isMap(field)) {
        readEntry(message, field);
      } else {
        readElements(message, field, isPacked ? in.pushLimit(readLength()) : null);
      }
      report.leave();
    }
  }

  private void readEntry(WireMessage message, FieldDescriptor field) throws IOException {
    Map<Object, Object> entries = held(message, field, LinkedHashMap::new);
    report.at(entries.size());
    WireMessage entry = readMessage(field, null);
    Object value = entry.orDefault(2);
    if (value instanceof WireMessage inner
        && entry.written(entry.type().findFieldByNumber(2)) == null) {
      value = create(inner.type());
    }
    entries.put(entry.orDefault(1), value);
  }

  /** Reads one element, or all that are packed before {@code outerLimit} applies again. */
  private void readElements(
      WireMessage message, FieldDescriptor field, @Nullable Integer outerLimit) throws IOException {
    List<@Nullable Object> elements = held(message, field, ArrayList::new);
    if (outerLimit == null) {
      readElement(elements, field);
      return;
    }
    while (!in.isAtEnd()) {
      readElement(elements, field);
    }
    in.popLimit(outerLimit);
  }

  private void readElement(List<@Nullable Object> elements, FieldDescriptor field)
      throws IOException {
    count(1);
    report.at(elements.size());
    elements.add(readValue(field, null));
  }

  /** Null for a value that does not fit its field, which rejects the record. */
  private @Nullable Object readValue(FieldDescriptor field, @Nullable Object earlier)
      throws IOException {
    try {
      return switch (field.getType()) {
        case MESSAGE, GROUP -> readMessage(field, (WireMessage) earlier);
        case STRING -> readText();
        case BYTES -> in.readRawBytes(readLength());
        case DOUBLE -> in.readDouble();
        case FLOAT -> in.readFloat();
        case BOOL -> within(field, in.readInt64(), 0, 1) == 1;
        case ENUM -> WireMessage.constant(field, (int) int32(field, in.readInt64()));
        case INT32 -> int32(field, in.readInt64());
        case SINT32 -> int32(field, in.readSInt64());
        case UINT32 -> within(field, in.readInt64(), 0, 0xffff_ffffL);
        case SFIXED32 -> (long) in.readSFixed32();
        case FIXED32 -> Integer.toUnsignedLong(in.readFixed32());
        case INT64 -> in.readInt64();
        case SINT64 -> in.readSInt64();
        case SFIXED64 -> in.readSFixed64();
        case UINT64 -> WireMessage.unsigned(in.readUInt64());
        case FIXED64 -> WireMessage.unsigned(in.readFixed64());
      };
    } catch (ValueConversionException e) {
      reject(e);
      return null;
    }
  }

  /** A message that is written twice is merged. */
  private WireMessage readMessage(FieldDescriptor field, @Nullable WireMessage earlier)
      throws IOException {
    WireMessage message = earlier == null ? create(field.getMessageType()) : earlier;
    if (field.getType() == FieldDescriptor.Type.GROUP) {
      readFields(message, field.getNumber());
    } else {
      int outerLimit = in.pushLimit(readLength());
      readFields(message, NO_GROUP);
      in.popLimit(outerLimit);
    }
    return message;
  }

  private Object readUnknown(int number, int wireType) throws IOException {
    count(VALUES_PER_MESSAGE);
    return switch (wireType) {
      case WireFormat.WIRETYPE_VARINT -> in.readInt64();
      case WireFormat.WIRETYPE_FIXED64 -> in.readFixed64();
      case WireFormat.WIRETYPE_FIXED32 -> (long) in.readFixed32();
      case WireFormat.WIRETYPE_LENGTH_DELIMITED -> in.readRawBytes(readLength());
      case WireFormat.WIRETYPE_START_GROUP -> {
        WireMessage group = create(com.google.protobuf.Empty.getDescriptor());
        readFields(group, number);
        yield group;
      }
      default -> throw new IOException("There is no wire type " + wireType + ".");
    };
  }

  private String readText() throws IOException {
    byte[] bytes = in.readRawBytes(readLength());
    if (!Utf8Validator.isValid(bytes, 0, bytes.length)) {
      throw new ValueConversionException(
          ScalarConverter.hex(bytes), "is not UTF-8, which a Protobuf string must be.");
    }
    return new String(bytes, UTF_8);
  }

  private int readLength() throws IOException {
    long length = in.readInt64();
    if (length < 0 || length > in.getBytesUntilLimit()) {
      throw new IOException("A field is longer than what is left of its message.");
    }
    return (int) length;
  }

  private WireMessage create(Descriptor type) {
    Layout layout = layout(type);
    count(layout.fields() + VALUES_PER_MESSAGE);
    WireMessage message = new WireMessage(type, layout.fields());
    if (!layout.required().isEmpty()) {
      withRequired.add(message);
    }
    return message;
  }

  private Layout layout(Descriptor type) {
    return layouts.computeIfAbsent(
        type,
        key ->
            new Layout(
                key.getFields().size(),
                key.getFields().stream().filter(FieldDescriptor::isRequired).toList()));
  }

  private void reject(ValueConversionException misfit) {
    misfits++;
    report.reject(misfit);
  }

  private void enter() {
    if (report.depth() >= limits.nesting()) {
      throw limits.tooDeep();
    }
    report.enter();
  }

  private void count(int more) {
    values += more;
    if (values > mostValues) {
      throw new MalformedRecordException(
          "The record unpacks to more than the "
              + MessageText.count(mostValues)
              + " values that max-record-size allows.");
    }
  }

  /** The list or the map of a repeated field. */
  @SuppressWarnings("unchecked") // Only this method sets such a field.
  private static <T> T held(WireMessage message, FieldDescriptor field, Supplier<T> empty) {
    T held = (T) message.written(field);
    if (held == null) {
      held = empty.get();
      message.set(field, held);
    }
    return held;
  }

  private static long int32(FieldDescriptor field, long value) {
    return within(field, value, Integer.MIN_VALUE, Integer.MAX_VALUE);
  }

  private static long within(FieldDescriptor field, long value, long least, long most) {
    if (value < least || value > most) {
      throw new ValueConversionException(value, "is out of the range of " + typeName(field) + ".");
    }
    return value;
  }

  private static String typeName(FieldDescriptor field) {
    return field.getType().name().toLowerCase(Locale.ROOT);
  }
}
