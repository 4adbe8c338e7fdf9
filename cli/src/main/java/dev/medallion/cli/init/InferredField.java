package dev.medallion.cli.init;

import com.fasterxml.jackson.databind.JsonNode;
import dev.medallion.internal.Schemas;
import java.util.LinkedHashMap;
import java.util.Map;
import java.util.stream.Collectors;
import java.util.stream.Stream;
import org.jspecify.annotations.Nullable;

/**
 * Whether a field of a sample holds plain values, objects or arrays. One that holds several is
 * text.
 */
final class InferredField {
  private static final int MOST_FIELDS = 200;

  private final String name;
  private final ColumnProfile values;
  private final Map<String, InferredField> fields = new LinkedHashMap<>();
  private @Nullable InferredField element;
  private boolean hasObjects;

  InferredField(String name, @Nullable Character decimalMark) {
    this.name = name;
    this.values = new ColumnProfile(name, decimalMark);
  }

  /** Adds an object's fields. Names that differ only in letter case are one column to Spark. */
  static void addFields(JsonNode object, Map<String, InferredField> fields) {
    for (Map.Entry<String, JsonNode> field : object.properties()) {
      String key = field.getKey();
      String known =
          fields.containsKey(key)
              ? key
              : fields.keySet().stream().filter(key::equalsIgnoreCase).findFirst().orElse(key);
      if (!known.isEmpty()) {
        fields.computeIfAbsent(known, name -> new InferredField(name, null)).add(field.getValue());
      }
    }
  }

  /** The name as DDL and SQL take it. */
  static String identifier(String name) {
    return name.matches(
            "(?i)(?!(all|distinct|null|true|false|case|not|from|user|current_\\w+)$)[a-z_]\\w*")
        ? name
        : Schemas.quoted(name);
  }

  ColumnProfile values() {
    return values;
  }

  Stream<ColumnProfile> profiles() {
    return Stream.concat(
        Stream.of(values),
        Stream.concat(fields.values().stream(), Stream.ofNullable(element))
            .flatMap(InferredField::profiles));
  }

  String type(InferredParseOptions parseOptions) {
    if (!hasObjects && element == null) {
      return values.type(parseOptions);
    } else if (values.count() > 0 || (hasObjects && element != null)) {
      return "STRING";
    } else if (element != null) {
      return "ARRAY<" + element.type(parseOptions) + ">";
    } else if (fields.isEmpty() || fields.size() > MOST_FIELDS) {
      return "MAP<STRING, STRING>";
    }
    return fields.entrySet().stream()
        .map(field -> identifier(field.getKey()) + ": " + field.getValue().type(parseOptions))
        .collect(Collectors.joining(", ", "STRUCT<", ">"));
  }

  private void add(JsonNode value) {
    if (value.isObject()) {
      hasObjects = true;
      if (fields.size() <= MOST_FIELDS) {
        addFields(value, fields);
      }
    } else if (value.isArray()) {
      element = element == null ? new InferredField(name, null) : element;
      value.forEach(element::add);
    } else if (value.isTextual()) {
      values.addQuoted(value.textValue());
    } else if (value.isBigDecimal()) {
      values.addFraction(value.decimalValue());
    } else if (value.isDouble()) {
      values.addNonFinite();
    } else if (!value.isNull()) {
      values.add(value.asText());
    }
  }
}
