package dev.medallion.formats.internal;

import static org.apache.spark.sql.functions.col;

import dev.medallion.formats.internal.debezium.DebeziumOptions;
import dev.medallion.formats.internal.record.RecordDecoder;
import dev.medallion.formats.internal.record.RecordLimits;
import dev.medallion.formats.internal.values.ParseOptions;
import dev.medallion.framework.RunContext;
import dev.medallion.framework.config.Option;
import dev.medallion.framework.config.Settings;
import dev.medallion.framework.config.ValidationResult;
import dev.medallion.framework.internal.LogColumns;
import dev.medallion.framework.internal.spark.InvokeFunction;
import dev.medallion.internal.Schemas;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.List;
import java.util.Objects;
import java.util.Optional;
import java.util.Set;
import java.util.function.Supplier;
import java.util.function.UnaryOperator;
import java.util.stream.Stream;
import org.apache.spark.sql.Column;
import org.apache.spark.sql.Dataset;
import org.apache.spark.sql.Row;
import org.apache.spark.sql.types.StructField;
import org.apache.spark.sql.types.StructType;
import org.jspecify.annotations.Nullable;

/**
 * Turns records into the typed columns of a schema. A value that does not fit rejects its whole
 * record, with the reason in {@link #ERRORS}; it never turns into null or into another value.
 */
public final class PayloadDecoder {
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

  /** When the connector sent a change. */
  public static final String SENT_AT = "_commit_sent_at";

  /** The MySQL server that made a change. */
  public static final String SERVER_ID = "_commit_server_id";

  /**
   * For the insert of a key change that left out unchanged values: the LSN that it shares with the
   * old key's delete.
   */
  public static final String KEY_CHANGE_LSN = "_commit_key_change";

  /** True for a Kafka key that names its fields, as a JSON object does; otherwise null. */
  public static final String KEY_HAS_NAMES = "_kafka_key_has_names";

  /** The columns that describe a change. */
  public static final StructType CHANGE =
      new StructType()
          .add(OP, "STRING")
          .add(POSITION, "ARRAY<BIGINT>")
          .add(CHANGED_AT, "TIMESTAMP")
          .add(UNAVAILABLE, "ARRAY<STRING>")
          .add(SENT_AT, "TIMESTAMP")
          .add(SERVER_ID, "BIGINT")
          .add(KEY_CHANGE_LSN, "BIGINT");

  public static final Option<RecordFormat> FORMAT =
      Option.choice("format", RecordFormat.class)
          .describedAs("How each record's bytes are written; JSON unless stated.");
  public static final Option<StructType> SCHEMA =
      Option.schema("schema").describedAs("The columns, such as `id BIGINT, name STRING`.");

  /** How text becomes values. */
  public static final List<Option<?>> VALUE_OPTIONS = ParseOptions.OPTIONS;

  public static final List<Option<?>> OPTIONS =
      Stream.<List<Option<?>>>of(
              List.of(FORMAT, SCHEMA),
              VALUE_OPTIONS,
              List.of(DecoderPlanner.DELIMITER),
              EventUnpacking.OPTIONS,
              List.of(SchemaFiles.AVRO, SchemaFiles.PROTOBUF, SchemaFiles.MESSAGE),
              RegistrySettings.OPTIONS,
              KeySettings.OPTIONS,
              DebeziumOptions.OPTIONS,
              RecordLimits.OPTIONS)
          .flatMap(List::stream)
          .toList();

  private static final String DECODED = "_decoded_record";

  private static final StructType REPORT =
      new StructType().add(ERRORS, "ARRAY<STRING>").add(UNKNOWN_FIELDS, "MAP<STRING, STRING>");

  private final RecordFormat format;
  private final Settings settings;
  private final RunContext context;
  private final @Nullable String topic;
  private final @Nullable AddedColumns added;
  private final Supplier<Optional<RegistryColumns>> earlier;
  private final List<String> sensitive;
  private final DecoderPlanner plans;

  private PayloadDecoder(
      RecordFormat format,
      Settings settings,
      RunContext context,
      @Nullable String topic,
      @Nullable AddedColumns added,
      Supplier<Optional<RegistryColumns>> earlier,
      List<String> sensitive) {
    this.earlier = earlier;
    this.sensitive = sensitive;
    this.added = added;
    this.format = format;
    this.settings = settings;
    this.context = context;
    this.topic = topic;
    this.plans = new DecoderPlanner(format, settings, context, topic, added, earlier);
  }

  /** Checks the options against each other. The caller checks the keys, among its own. */
  public static ValidationResult validate(Settings settings) {
    return ValidationResult.valid()
        .andCheck(
            () -> validate(settings.find(FORMAT).orElse(RecordFormat.JSON), settings).orThrow());
  }

  /** The same for a caller whose {@code format} key means something else. */
  public static ValidationResult validate(RecordFormat format, Settings settings) {
    return FormatOptions.validate(format, settings);
  }

  /** Decodes {@code _raw_value} by {@link #FORMAT}, or conforms the input's own columns. */
  public static PayloadDecoder of(Settings settings, RunContext context) {
    return of(settings.find(FORMAT).orElse(RecordFormat.JSON), settings, context);
  }

  /** The same for a caller whose {@code format} key means something else. */
  public static PayloadDecoder of(RecordFormat format, Settings settings, RunContext context) {
    return new PayloadDecoder(format, settings, context, null, null, Optional::empty, List.of());
  }

  /** This decoding for the records of a topic, which names the subject unless one is stated. */
  public PayloadDecoder forTopic(String topic) {
    return new PayloadDecoder(format, settings, context, topic, added, earlier, sensitive);
  }

  /** This decoding with no value of these columns in its reasons. */
  public PayloadDecoder masking(List<String> columns) {
    return new PayloadDecoder(format, settings, context, topic, added, earlier, columns);
  }

  /** This decoding for a table that gains columns for new fields, and has gained these. */
  public PayloadDecoder adding(AddedColumns columns) {
    return new PayloadDecoder(format, settings, context, topic, columns, earlier, sensitive);
  }

  /** This decoding for a table to which a registry may have given columns at an earlier start. */
  public PayloadDecoder keeping(Supplier<Optional<RegistryColumns>> columns) {
    return new PayloadDecoder(format, settings, context, topic, added, columns, sensitive);
  }

  /** This decoding as it was at the table's last start, whatever the registry has gained since. */
  public PayloadDecoder asLastStarted() {
    return (plans.takesLatest() ? earlier.get() : Optional.<RegistryColumns>empty())
        .map(last -> adding(AddedColumns.NONE.withReaderSchema(last.source(), last.readerSchema())))
        .orElse(this);
  }

  /** The columns as they are to be stored for {@link #keeping}, if a registry gives them. */
  public Optional<RegistryColumns> registryColumns() {
    return plans.registryColumns();
  }

  /** The added columns, as they are to be stored before the first record is read. */
  public AddedColumns addedColumns() {
    return plans.pinned(Objects.requireNonNull(added));
  }

  /**
   * The changes that bronze's records make to the columns, in their order of arrival.
   *
   * @param most how many columns and nested fields may have been added in all
   * @param taken names that no new column may have
   */
  public List<AddedColumns.Change> findChanges(Dataset<Row> records, int most, Set<String> taken) {
    Dataset<Row> rows = events(records);
    DecoderPlanner.Plan declared = plans.plan(rows.schema(), DecoderPlanner.Columns.DECLARED);
    StructType first = plans.plan(rows.schema(), DecoderPlanner.Columns.FIRST).columns();
    return new NewFieldScan(
            declared,
            declared.columns().size() + (carriesChanges() ? CHANGE.size() : 0),
            new SchemaWidening(declared.columns(), SchemaWidening.leaves(first) + most),
            taken)
        .changes(rows, plans.plan(rows.schema(), DecoderPlanner.Columns.ALL).columns());
  }

  private Dataset<Row> events(Dataset<Row> records) {
    return Schemas.userNames(records.schema()).isEmpty()
        ? EventUnpacking.of(settings).split(records)
        : records;
  }

  /** Whether records are changes to rows, which adds {@link #OP} and the other CDC columns. */
  public boolean carriesChanges() {
    return format.carriesChanges();
  }

  /**
   * The schema's columns, the input's columns that Medallion added, {@link #ERRORS} and {@link
   * #UNKNOWN_FIELDS}. A rejected record, and one whose value is null, has null in the schema's
   * columns.
   */
  public Dataset<Row> decode(Dataset<Row> records) {
    return decode(records, UnaryOperator.identity());
  }

  /**
   * The same columns with the values that do fit, for a search among rejected records. A null there
   * proves nothing.
   */
  public Dataset<Row> salvage(Dataset<Row> records) {
    return decode(records, RecordDecoder.Factory::salvaging);
  }

  private Dataset<Row> decode(Dataset<Row> records, UnaryOperator<RecordDecoder.Factory> mode) {
    boolean hasColumns = !Schemas.userNames(records.schema()).isEmpty();
    Dataset<Row> rows = events(records);
    StructType input = rows.schema();
    DecoderPlanner.Plan plan = plans.plan(input, DecoderPlanner.Columns.ALL);
    StructType own = carriesChanges() ? concat(CHANGE, REPORT) : REPORT;
    for (String name : plan.columns().fieldNames()) {
      if (Schemas.has(own, name) || (!hasColumns && Schemas.has(input, name))) {
        throw settings.invalid(
            SCHEMA,
            "the name \""
                + name
                + "\" is taken by a column that Medallion adds. Name the column without its underscore, which still matches the field.");
      }
    }
    StructType result = concat(plan.columns(), own);

    List<Column> output = new ArrayList<>();
    Schemas.names(plan.columns()).forEach(name -> output.add(decoded(name).as(name)));
    Schemas.names(input).stream()
        .filter(name -> Schemas.isAdded(name) && !Schemas.has(result, name))
        .forEach(name -> output.add(Schemas.column(name)));
    output.add(decoded(ERRORS).as(ERRORS));
    output.add(decoded(UNKNOWN_FIELDS).as(UNKNOWN_FIELDS));
    if (carriesChanges()) {
      Schemas.names(CHANGE).forEach(name -> output.add(decoded(name).as(name)));
    }
    Dataset<Row> decoded =
        rows.withColumn(DECODED, call("decode", plan.input(), mode.apply(plan.decoder()), result))
            .select(output.toArray(Column[]::new));
    return LogColumns.areIn(input)
        ? LogChanges.describe(decoded, Schemas.userNames(input), plan.columns())
        : decoded;
  }

  /**
   * A struct of {@code columns} as each record's Kafka key gives them, {@link #KEY_HAS_NAMES} and
   * {@link #ERRORS}; null for a record without a key.
   */
  public Column decodeKey(StructType input, StructType columns) {
    DecoderPlanner.Plan plan = plans.forKeys(input, columns);
    return call(
        "decode_key",
        plan.input(),
        plan.decoder(),
        concat(columns.asNullable().add(KEY_HAS_NAMES, "BOOLEAN"), REPORT));
  }

  /** Whether Kafka keys fill columns of every record. */
  public static boolean decodesKeys(Settings settings) {
    return settings.has(KeySettings.SCHEMA);
  }

  /** Whether a record may give several rows, which {@code _record_part} then tells apart. */
  public static boolean splitsRecords(Settings settings) {
    return settings.get(EventUnpacking.SPLIT);
  }

  private Column call(String name, Column input, RecordDecoder.Factory decoder, StructType result) {
    StructType masked = Schemas.ofText(sensitive);
    int width = result.size() - REPORT.size();
    return InvokeFunction.of(
        name, new TaskLocalFunction(() -> decoder.toStruct(width, masked)), result, input);
  }

  static StructType concat(StructType first, StructType second) {
    return new StructType(
        Stream.of(first, second)
            .flatMap(type -> Arrays.stream(type.fields()))
            .toArray(StructField[]::new));
  }

  private static Column decoded(String name) {
    return col(DECODED).getField(name);
  }
}
