package dev.medallion.formats.internal.columns;

import dev.medallion.formats.internal.json.JsonReaderFactory;
import dev.medallion.formats.internal.record.DecodeReport;
import dev.medallion.formats.internal.record.FieldNameMatcher;
import dev.medallion.formats.internal.spark.CatalystValues;
import dev.medallion.formats.internal.values.ParseOptions;
import dev.medallion.formats.internal.values.ValueConversionException;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.Comparator;
import java.util.HashMap;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Map;
import java.util.Objects;
import java.util.Optional;
import java.util.function.Supplier;
import java.util.regex.Matcher;
import java.util.regex.Pattern;
import org.apache.spark.sql.types.ArrayType;
import org.apache.spark.sql.types.DataType;
import org.apache.spark.sql.types.DataTypes;
import org.apache.spark.sql.types.StructType;
import org.jspecify.annotations.Nullable;

/**
 * Fills declared columns from {@code _unknown_fields}, where a source keeps the fields that bronze
 * has no column for, such as a column that a later CSV file added.
 */
final class RescuedFields {
  private static final int MAX_CACHED = 1_000;
  private static final Pattern STEP = Pattern.compile("\\[(\\d{1,9})]|\\.?([^.\\[]+)");

  /**
   * @param steps the ordinal of the column, and of each field or element on the way down
   */
  private record Target(List<Integer> steps, int distance, JsonReaderFactory.FromText reader) {}

  private final StructType columns;
  private final JsonReaderFactory json;
  private final FieldNameMatcher names;

  /** How loosely the source's own column, if any, names each declared one. */
  private final Map<Integer, Integer> ownDistance = new HashMap<>();

  private final Map<String, Optional<Target>> targets = new HashMap<>();

  RescuedFields(StructType own, StructType columns, ParseOptions options) {
    this.columns = columns;
    this.json = new JsonReaderFactory(options);
    this.names = new FieldNameMatcher(columns);
    Arrays.stream(own.fieldNames())
        .map(names::match)
        .forEach(match -> ownDistance.merge(match.ordinal(), match.distance(), Math::min));
  }

  /** Fields that no column takes stay unknown. The closest name takes a column. */
  void fill(@Nullable Object[] row, Object fields, DecodeReport report) {
    Map<String, String> texts = new LinkedHashMap<>();
    for (int index = 0; index < CatalystValues.size(CatalystValues.keys(fields)); index++) {
      texts.put(
          String.valueOf(
              CatalystValues.get(CatalystValues.keys(fields), index, DataTypes.StringType)),
          String.valueOf(
              CatalystValues.get(CatalystValues.values(fields), index, DataTypes.StringType)));
    }
    report.enter();
    texts.keySet().stream()
        .sorted(Comparator.comparing(path -> target(path).map(Target::distance).orElse(0)))
        .forEach(
            path -> {
              report.at(path);
              String text = Objects.requireNonNull(texts.get(path));
              if (!target(path).map(target -> put(row, target, text, report)).orElse(false)
                  && !report.isUnknown(path)) {
                report.unknown(text);
              }
            });
    report.leave();
  }

  private boolean put(@Nullable Object[] row, Target target, String text, DecodeReport report) {
    int ordinal = target.steps().get(0);
    try {
      Object changed =
          with(
              row[ordinal],
              columns.fields()[ordinal].dataType(),
              target.steps().subList(1, target.steps().size()),
              () -> target.reader().read(text, report));
      row[ordinal] = changed;
      return true;
    } catch (ValueConversionException e) {
      report.reject(e);
      return true;
    } catch (NoPlace e) {
      return false;
    }
  }

  /** The place is taken, or the value around it is absent. */
  private static final class NoPlace extends Exception {
    private static final long serialVersionUID = 1L;

    NoPlace() {
      super(null, null, false, false);
    }
  }

  /** A copy of {@code container} with the value at the end of {@code steps}. */
  private static @Nullable Object with(
      @Nullable Object container,
      DataType type,
      List<Integer> steps,
      Supplier<@Nullable Object> value)
      throws NoPlace {
    if (steps.isEmpty() && container == null) {
      return value.get();
    }
    if (steps.isEmpty() || container == null) {
      throw new NoPlace();
    }
    @Nullable Object[] parts =
        new Object
            [type instanceof StructType struct ? struct.size() : CatalystValues.size(container)];
    int step = steps.get(0);
    if (step >= parts.length) {
      throw new NoPlace();
    }
    Arrays.setAll(parts, index -> CatalystValues.get(container, index, child(type, index)));
    parts[step] = with(parts[step], child(type, step), steps.subList(1, steps.size()), value);
    return type instanceof StructType ? CatalystValues.row(parts) : CatalystValues.array(parts);
  }

  private static DataType child(DataType type, int index) {
    return type instanceof StructType struct
        ? struct.fields()[index].dataType()
        : ((ArrayType) type).elementType();
  }

  private Optional<Target> target(String path) {
    if (targets.size() == MAX_CACHED) {
      targets.clear();
    }
    return targets.computeIfAbsent(path, this::resolve);
  }

  private Optional<Target> resolve(String path) {
    FieldNameMatcher.Match match = names.match(path);
    if (match.ordinal() >= 0) {
      return Optional.of(
              new Target(
                  List.of(match.ordinal()),
                  match.distance(),
                  json.fromJson(child(columns, match.ordinal()))))
          .filter(
              target ->
                  target.distance()
                      <= ownDistance.getOrDefault(match.ordinal(), Integer.MAX_VALUE));
    }
    List<Integer> steps = new ArrayList<>();
    DataType type = columns;
    for (Matcher step = STEP.matcher(path); step.find(); ) {
      int next =
          step.group(1) != null
              ? (type instanceof ArrayType ? Integer.parseInt(step.group(1)) : -1)
              : type instanceof StructType struct
                  ? new FieldNameMatcher(struct).match(step.group(2)).ordinal()
                  : -1;
      if (next < 0) {
        return Optional.empty();
      }
      steps.add(next);
      type = child(type, next);
    }
    return steps.size() < 2
        ? Optional.empty()
        : Optional.of(new Target(steps, 0, json.fromJson(type)));
  }
}
