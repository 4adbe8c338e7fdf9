package dev.medallion.framework.internal.audit;

import static org.apache.spark.sql.functions.array;
import static org.apache.spark.sql.functions.from_json;
import static org.apache.spark.sql.functions.lit;
import static org.apache.spark.sql.functions.parse_json;
import static org.apache.spark.sql.functions.timestamp_diff;
import static org.apache.spark.sql.functions.timestamp_micros;
import static org.apache.spark.sql.functions.to_json;
import static org.apache.spark.sql.functions.try_parse_json;

import dev.medallion.framework.DataExtractor;
import dev.medallion.framework.RunContext;
import dev.medallion.framework.Sink;
import dev.medallion.framework.Source;
import dev.medallion.framework.config.Option;
import dev.medallion.framework.config.Settings;
import dev.medallion.framework.internal.spark.InternalRows;
import dev.medallion.internal.Schemas;
import java.time.LocalDateTime;
import java.util.List;
import java.util.Map;
import java.util.Optional;
import java.util.Set;
import java.util.stream.Collectors;
import java.util.stream.Stream;
import org.apache.spark.sql.Column;
import org.apache.spark.sql.Dataset;
import org.apache.spark.sql.Row;
import org.apache.spark.sql.types.ArrayType;
import org.apache.spark.sql.types.DataType;
import org.apache.spark.sql.types.MapType;
import org.apache.spark.sql.types.StringType;
import org.apache.spark.sql.types.StructField;
import org.apache.spark.sql.types.StructType;
import org.apache.spark.sql.types.TimestampNTZType;
import org.apache.spark.sql.types.TimestampType;
import org.apache.spark.sql.types.VariantType;

/** Reads back what a sink holds, so that an audit can compare it with what was sent. */
public record SinkRows(Sink sink, RunContext context) {
  private static final Set<String> READABLE = Set.of("postgres", "mysql", "delta");

  /** Why the sink cannot be read back, if it cannot. */
  public Optional<String> obstacle() {
    String type = sink.loader().sinkType();
    return READABLE.contains(type) || sink.loader() instanceof ReadsBackRows
        ? Optional.empty()
        : Optional.of(
            "Only databases, Delta tables and files are read back, and this is " + type + ".");
  }

  /** The sink's rows, which were sent with these columns. */
  public Dataset<Row> read(StructType sent) {
    if (sink.loader() instanceof ReadsBackRows files) {
      return files.readBack(sent.asNullable(), sink.settings(), context);
    }
    DataExtractor extractor =
        Source.of(Settings.of(Map.of("type", sink.loader().sinkType())), context.config())
            .extractor();
    Set<String> known = extractor.options().stream().map(Option::key).collect(Collectors.toSet());
    List<Option<?>> others =
        Stream.concat(Sink.OPTIONS.stream(), sink.loader().options().stream())
            .filter(option -> !known.contains(option.key()))
            .toList();
    return new Source(extractor, sink.settings().without(others)).extract(context).rows();
  }

  /**
   * The column in the type that was sent. A database gives nested values back as JSON, with its
   * keys in any order.
   */
  public static Column comparable(StructType schema, StructField wanted) {
    Optional<StructField> present = Schemas.field(schema, wanted.name());
    DataType type = wanted.dataType();
    boolean nested =
        type instanceof StructType || type instanceof ArrayType || type instanceof MapType;
    Column value = present.isEmpty() ? lit(null).cast(type) : Schemas.column(wanted.name());
    DataType found = present.map(StructField::dataType).orElse(type);
    if (found instanceof StringType && nested) {
      value = from_json(value, type);
    } else if (found instanceof StringType && type instanceof VariantType) {
      value = try_parse_json(value);
    } else if (found instanceof TimestampNTZType && type instanceof TimestampType) {
      value =
          timestamp_micros(
              timestamp_diff("MICROSECOND", lit(LocalDateTime.of(1970, 1, 1, 0, 0)), value));
    } else {
      value = value.try_cast(type);
    }
    return InternalRows.isOrderable(type) ? value : to_json(parse_json(Schemas.json(array(value))));
  }
}
