package dev.medallion.cli.init;

import com.fasterxml.jackson.core.json.JsonReadFeature;
import com.fasterxml.jackson.databind.DeserializationFeature;
import com.fasterxml.jackson.databind.JsonNode;
import com.fasterxml.jackson.databind.ObjectMapper;
import com.fasterxml.jackson.databind.json.JsonMapper;
import com.fasterxml.jackson.databind.node.MissingNode;
import com.typesafe.config.ConfigUtil;
import dev.medallion.framework.MedallionException;
import dev.medallion.internal.MessageText;
import dev.medallion.internal.Schemas;
import java.io.IOException;
import java.util.ArrayList;
import java.util.HashMap;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Locale;
import java.util.Map;
import org.jspecify.annotations.Nullable;

/** What some records show about their columns. */
final class SampleSchema {
  private static final int MOST_COLUMNS = 2_000;
  private static final ObjectMapper JSON =
      JsonMapper.builder()
          .enable(
              DeserializationFeature.USE_BIG_DECIMAL_FOR_FLOATS,
              DeserializationFeature.FAIL_ON_TRAILING_TOKENS)
          .enable(JsonReadFeature.ALLOW_NON_NUMERIC_NUMBERS)
          .build();

  /** Where the records are from. */
  enum Origin {
    CSV_FILE,
    JSON_FILE,
    /** JSON in a topic. */
    STREAM,
    /** Debezium's JSON in a topic, whose writer tells whole numbers from others. */
    CHANGES,
    /** A database or a registry, which names the columns and gives their types. */
    CATALOG;

    /** Whether most records are yet to come, so that types must hold more than those seen. */
    boolean isUnbounded() {
      return this != CSV_FILE && this != JSON_FILE;
    }
  }

  /**
   * One column of the schema.
   *
   * @param remark what the user should know of its type; empty for nothing
   */
  record Field(String name, String type, ColumnProfile values, String remark) {}

  private final Origin origin;
  private final Map<String, InferredField> fields = new LinkedHashMap<>();
  private final Map<String, String> declared = new HashMap<>();
  private long records;

  SampleSchema(Origin origin) {
    this.origin = origin;
  }

  /** One JSON value with its numbers exact; a missing node for anything else. */
  static JsonNode parse(byte[] json) {
    try {
      return JSON.readTree(json);
    } catch (IOException e) {
      return MissingNode.getInstance();
    }
  }

  Origin origin() {
    return origin;
  }

  long records() {
    return records;
  }

  InferredField field(String name, @Nullable Character decimalMark) {
    return fields.computeIfAbsent(name, key -> new InferredField(key, decimalMark));
  }

  /** Counts a record whose values were given to its {@linkplain #field fields}. */
  void count() {
    records++;
  }

  void add(JsonNode object) {
    count();
    if (fields.size() <= MOST_COLUMNS) {
      InferredField.addFields(object, fields);
    }
  }

  /** Takes a field's type from its writer. Text holds the values of two writers that disagree. */
  void declare(String name, String type) {
    field(name, null);
    declared.merge(name, type, (one, other) -> one.equals(other) ? one : "STRING");
  }

  boolean hasDeclaredTypes() {
    return !declared.isEmpty();
  }

  /**
   * @param subject names the sample
   * @param problem why its first unreadable record is so; empty for none
   */
  void requireColumns(String subject, String problem) {
    if (records == 0 || fields.isEmpty()) {
      throw new MedallionException(
          (subject + " has no record to learn the columns from. " + problem).strip());
    } else if (fields.size() > MOST_COLUMNS) {
      throw new MedallionException(
          subject
              + " has over "
              + MessageText.count(MOST_COLUMNS)
              + " fields. Are its keys data? A record is an object with one field for each column.");
    }
  }

  List<Field> columns() {
    InferredParseOptions parseOptions = parseOptions();
    List<Field> columns = new ArrayList<>();
    fields.forEach(
        (name, field) -> {
          String type = declared.get(name);
          columns.add(
              new Field(
                  columnFor(name),
                  type == null ? field.type(parseOptions) : type,
                  field.values(),
                  type == null ? field.values().remark(parseOptions) : ""));
        });
    // Such a field has a twin without the underscore, and stays an unknown field.
    columns.removeIf(column -> origin != Origin.CSV_FILE && Schemas.isAdded(column.name()));
    return columns;
  }

  /** The key {@code schema}, and those that say how values are spelled. */
  ConfLines lines() {
    ConfLines items = new ConfLines();
    for (Field column : columns()) {
      if (!column.remark().isEmpty()) {
        items.comment(column.remark());
      }
      items.add(
          ConfigUtil.quoteString(InferredField.identifier(column.name()) + " " + column.type()));
    }
    ConfLines lines = new ConfLines().array("schema", items);
    InferredParseOptions parseOptions = parseOptions();
    parseOptions.dateOrder().ifPresent(order -> lines.set("date-order", MessageText.kebab(order)));
    parseOptions.epochUnit().ifPresent(unit -> lines.set("epoch-unit", MessageText.kebab(unit)));
    if (!parseOptions.nullValues().isEmpty()) {
      lines.add("null-values = " + ConfLines.list(parseOptions.nullValues()));
    }
    return lines;
  }

  /** What the user should hear of the columns. */
  List<String> remarks() {
    return columns().stream()
        .filter(column -> !column.remark().isEmpty())
        .map(column -> column.name() + ": " + column.remark())
        .toList();
  }

  /** A name that needs no quotes, where silver will still know which field it means. */
  String columnFor(String name) {
    String plain =
        name.toLowerCase(Locale.ROOT).replaceAll("[^\\p{L}\\p{N}]+", "_").replaceAll("^_|_$", "");
    boolean keeps =
        origin == Origin.CATALOG
            || name.matches("[a-zA-Z]\\w*")
            || (name.startsWith("_") && origin == Origin.CSV_FILE);
    return keeps || plain.isEmpty() || isRivalled(plain) ? name : plain;
  }

  private boolean isRivalled(String plain) {
    return fields.keySet().stream()
            .filter(
                other ->
                    other
                        .replaceAll("[^\\p{L}\\p{N}]", "")
                        .equalsIgnoreCase(plain.replace("_", "")))
            .count()
        != 1;
  }

  private InferredParseOptions parseOptions() {
    return InferredParseOptions.of(
        fields.entrySet().stream()
            .filter(field -> !declared.containsKey(field.getKey()))
            .flatMap(field -> field.getValue().profiles())
            .toList(),
        origin);
  }
}
