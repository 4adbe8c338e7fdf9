package dev.medallion.formats;

import static org.apache.spark.sql.functions.col;
import static org.apache.spark.sql.functions.lit;
import static org.apache.spark.sql.functions.map_concat;
import static org.apache.spark.sql.functions.map_contains_key;
import static org.apache.spark.sql.functions.map_filter;
import static org.apache.spark.sql.functions.not;
import static org.apache.spark.sql.functions.struct;
import static org.apache.spark.sql.functions.when;

import dev.medallion.formats.internal.DecodeFunction;
import dev.medallion.formats.internal.Limits;
import dev.medallion.formats.internal.RecordDecoder;
import dev.medallion.formats.internal.columns.ColumnDecoder;
import dev.medallion.formats.internal.columns.CsvDecoder;
import dev.medallion.formats.internal.json.JsonDecoder;
import dev.medallion.formats.internal.values.Spelling;
import dev.medallion.framework.RunContext;
import dev.medallion.framework.config.Option;
import dev.medallion.framework.config.Settings;
import dev.medallion.framework.config.ValidationResult;
import dev.medallion.framework.internal.Provenance;
import dev.medallion.framework.internal.Schemas;
import dev.medallion.framework.internal.spark.Invoke;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.List;
import java.util.Optional;
import java.util.stream.Stream;
import org.apache.spark.sql.Column;
import org.apache.spark.sql.Dataset;
import org.apache.spark.sql.Row;
import org.apache.spark.sql.types.DataTypes;
import org.apache.spark.sql.types.StructField;
import org.apache.spark.sql.types.StructType;

/**
 * Turns records into the typed columns of a schema. A value that does not fit rejects its whole
 * record, with the reason in {@link #ERRORS}; it never turns into null or into another value.
 */
public final class Decoding {
  /** ARRAY of STRING: why the record was rejected; null where it was not. */
  public static final String ERRORS = "_errors";

  /** MAP of STRING to STRING: the JSON text of each field that no column takes; null for none. */
  public static final String UNKNOWN_FIELDS = "_unknown_fields";

  /** What a change does: {@code upsert}, {@code delete}, {@code truncate} or {@code message}. */
  public static final String OP = "_op";

  /** ARRAY of BIGINT that orders changes as the database's log does. */
  public static final String POSITION = "_position";

  /** When the database made a change. */
  public static final String CHANGED_AT = "_changed_at";

  /** ARRAY of STRING: the columns whose unchanged value a change left out; null for none. */
  public static final String UNAVAILABLE = "_unavailable";

  public static final Option<RecordFormat> FORMAT =
      Option.choice("format", RecordFormat.class)
          .describedAs("How each record's bytes are written; JSON unless stated.");
  public static final Option<StructType> SCHEMA =
      Option.schema("schema").describedAs("The columns, such as `id BIGINT, name STRING`.");
  private static final Option<String> DELIMITER =
      Option.text("delimiter").orElse(",").describedAs("What parts the fields of a CSV record.");

  /** How text becomes values. */
  public static final List<Option<?>> VALUE_OPTIONS = Spelling.OPTIONS;

  public static final List<Option<?>> OPTIONS =
      Stream.<List<Option<?>>>of(
              List.of(FORMAT, SCHEMA), VALUE_OPTIONS, List.of(DELIMITER), Limits.OPTIONS)
          .flatMap(List::stream)
          .toList();

  private static final String DECIMAL_MARK = "_decimal_mark";
  private static final String DECODED = "_decoded_record";

  private final RecordFormat format;
  private final Settings settings;
  private final RunContext context;

  /** What a decoder is given, and the columns that it fills. */
  private record Plan(Column input, StructType columns, RecordDecoder.Factory decoder) {}

  private Decoding(RecordFormat format, Settings settings, RunContext context) {
    this.format = format;
    this.settings = settings;
    this.context = context;
  }

  /** Checks the options against each other. The caller checks the keys, among its own. */
  public static ValidationResult validate(Settings settings) {
    return ValidationResult.valid().andCheck(() -> settings.find(SCHEMA));
  }

  /** Decodes {@code _raw_value} by {@link #FORMAT}, or conforms the input's own columns. */
  public static Decoding of(Settings settings, RunContext context) {
    return of(settings.find(FORMAT).orElse(RecordFormat.JSON), settings, context);
  }

  /** The same for a caller whose {@code format} key means something else. */
  public static Decoding of(RecordFormat format, Settings settings, RunContext context) {
    return new Decoding(format, settings, context);
  }

  /** Whether records are changes to rows, which adds {@link #OP} and its fellows. */
  public boolean carriesChanges() {
    return format == RecordFormat.DEBEZIUM_JSON || format == RecordFormat.DEBEZIUM_AVRO;
  }

  /**
   * The schema's columns, the input's columns that start with {@code _}, {@link #ERRORS} and {@link
   * #UNKNOWN_FIELDS}. A rejected record, and one whose value is null, has null in the schema's
   * columns.
   */
  public Dataset<Row> decode(Dataset<Row> rows) {
    StructType input = rows.schema();
    Plan plan = Schemas.userNames(input).isEmpty() ? planBytes() : planColumns(input);
    StructType result =
        plan.columns().add(ERRORS, "ARRAY<STRING>").add(UNKNOWN_FIELDS, "MAP<STRING, STRING>");
    Column call =
        Invoke.of(
            "decode",
            new DecodeFunction(plan.decoder(), plan.columns().size()),
            result,
            plan.input());
    List<String> carried =
        Schemas.names(input).stream()
            .filter(name -> name.startsWith("_") && !Schemas.has(result, name))
            .toList();

    List<Column> output = new ArrayList<>();
    Schemas.names(plan.columns()).forEach(name -> output.add(decoded(name).as(name)));
    output.addAll(List.of(Schemas.columns(carried)));
    output.add(decoded(ERRORS).as(ERRORS));
    output.add(unknownFields(input).as(UNKNOWN_FIELDS));
    return rows.withColumn(DECODED, call).select(output.toArray(Column[]::new));
  }

  private Plan planBytes() {
    StructType schema = settings.get(SCHEMA);
    Spelling spelling = Spelling.of(settings, context.config().timeZone());
    Limits limits = Limits.of(settings);
    String delimiter = settings.get(DELIMITER);
    return switch (format) {
      case JSON ->
          new Plan(
              col(Provenance.RAW_VALUE), schema, () -> new JsonDecoder(schema, spelling, limits));
      case CSV ->
          new Plan(
              col(Provenance.RAW_VALUE),
              schema,
              () -> new CsvDecoder(schema, delimiter, spelling, limits));
      default -> throw settings.invalid(FORMAT, "is not supported.");
    };
  }

  private Plan planColumns(StructType input) {
    Optional<StructType> stated = settings.find(SCHEMA);
    StructType own =
        new StructType(
            Arrays.stream(input.fields())
                .filter(
                    field ->
                        !field.name().startsWith("_")
                            || stated
                                .filter(schema -> Schemas.has(schema, field.name()))
                                .isPresent())
                .toArray(StructField[]::new));
    StructType schema = stated.orElse(own.asNullable());
    Spelling spelling = Spelling.of(settings, context.config().timeZone());
    Limits limits = Limits.of(settings);
    List<Column> parts = new ArrayList<>(List.of(Schemas.columns(Schemas.names(own))));
    parts.add(optional(input, Provenance.MALFORMED));
    parts.add(optional(input, DECIMAL_MARK));
    return new Plan(
        struct(parts.toArray(Column[]::new)),
        schema,
        () -> new ColumnDecoder(own, schema, spelling, limits));
  }

  private static Column unknownFields(StructType input) {
    Column found = decoded(UNKNOWN_FIELDS);
    if (!Schemas.has(input, UNKNOWN_FIELDS)) {
      return found;
    }
    Column given = col(UNKNOWN_FIELDS);
    return when(given.isNull(), found)
        .when(found.isNull(), given)
        .otherwise(
            map_concat(
                map_filter(given, (name, json) -> not(map_contains_key(found, name))), found));
  }

  private static Column decoded(String name) {
    return col(DECODED).getField(name);
  }

  private static Column optional(StructType input, String name) {
    return Schemas.has(input, name) ? col(name) : lit(null).cast(DataTypes.StringType);
  }
}
