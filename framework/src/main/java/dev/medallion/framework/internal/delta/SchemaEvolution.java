package dev.medallion.framework.internal.delta;

import dev.medallion.framework.MedallionException;
import dev.medallion.framework.internal.Remedy;
import dev.medallion.framework.internal.spark.ScalaConverters;
import dev.medallion.internal.Schemas;
import dev.medallion.internal.SensitiveColumns;
import java.util.Arrays;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.UUID;
import java.util.stream.Collectors;
import org.apache.spark.sql.delta.DeltaOperations;
import org.apache.spark.sql.delta.OptimisticTransaction;
import org.apache.spark.sql.delta.Snapshot;
import org.apache.spark.sql.delta.TypeWideningMode;
import org.apache.spark.sql.delta.actions.Format;
import org.apache.spark.sql.delta.actions.Metadata;
import org.apache.spark.sql.delta.schema.SchemaMergingUtils;
import org.apache.spark.sql.types.ArrayType;
import org.apache.spark.sql.types.DataType;
import org.apache.spark.sql.types.MapType;
import org.apache.spark.sql.types.NullType;
import org.apache.spark.sql.types.StructField;
import org.apache.spark.sql.types.StructType;
import scala.Option;

/** Creates a table, adds columns to it, and widens their types. */
public final class SchemaEvolution {
  private final DeltaHistory history;
  private final String location;

  SchemaEvolution(DeltaHistory history, String location) {
    this.history = history;
    this.location = location;
  }

  void ensure(TableLayout layout, Map<String, String> more) {
    Snapshot latest = history.latest();
    StructType wanted = layout.schema().asNullable();
    StorableTypes.problem(wanted)
        .or(() -> TableLayout.sensitiveProblem(wanted, layout.partitionColumns()))
        .ifPresent(
            problem -> {
              throw new MedallionException(location + ": " + problem);
            });
    OptimisticTransaction transaction =
        history.log().startTransaction(Option.empty(), Option.apply(latest));
    // Naming the operation lets Delta keep the table's checksum without reading its whole log.
    DeltaOperations.Operation operation;
    Map<String, String> properties = new HashMap<>(more);
    if (latest.version() < 0) {
      properties.putAll(layout.properties());
      properties.putAll(
          TableLayout.statisticsWithoutSensitive(wanted, layout.partitionColumns(), properties));
      transaction.updateMetadataForNewTable(
          new Metadata(
              UUID.randomUUID().toString(),
              null,
              null,
              new Format("parquet", ScalaConverters.map(Map.of())),
              wanted.json(),
              ScalaConverters.seq(layout.partitionColumns()),
              ScalaConverters.map(properties),
              Option.apply(System.currentTimeMillis())));
      operation =
          new DeltaOperations.CreateTable(transaction.metadata(), false, false, Option.empty());
    } else {
      Metadata old = latest.metadata();
      List<String> partitions = ScalaConverters.list(old.partitionColumns());
      if (!partitions.equals(layout.partitionColumns())) {
        throw Remedy.LAYOUT_CHANGED.failure(
            location
                + " is partitioned by "
                + partitions
                + ", not by "
                + layout.partitionColumns()
                + ".");
      }
      // A column stays sensitive until its table is rebuilt, whatever later rows say of it.
      StructType merged =
          SensitiveColumns.flag(merged(old.schema(), wanted), SensitiveColumns.in(wanted));
      properties.putAll(
          TableLayout.statisticsWithoutSensitive(
              merged, partitions, ScalaConverters.javaMap(old.configuration())));
      if (merged.equals(old.schema())
          && ScalaConverters.javaMap(old.configuration())
              .entrySet()
              .containsAll(properties.entrySet())) {
        return;
      }
      if (TableLayout.needsMapping(merged) && !hasColumnMapping(old)) {
        throw Remedy.LAYOUT_CHANGED.failure(
            location
                + " needs column mapping for a new column with a space or a special character in its name.");
      }
      if (org.apache.spark.sql.delta.TypeWidening.containsWideningTypeChanges(
          old.schema(), merged)) {
        // The protocol goes up only here, since fewer engines read a table with this feature.
        StructType recorded =
            org.apache.spark.sql.delta.TypeWideningMetadata.addTypeWideningMetadata(
                transaction, merged, old.schema());
        properties.put("delta.enableTypeWidening", "true");
        transaction.updateMetadata(withSchema(old, recorded, properties), false);
      } else {
        transaction.updateMetadata(withSchema(old, merged, properties), false);
      }
      operation = new DeltaOperations.UpdateSchema(old.schema(), merged);
    }
    transaction.commit(ScalaConverters.seq(List.of()), operation);
  }

  /** Has Delta keep bounds of these columns too, in the files that are written from now on. */
  void index(List<String> columns) {
    Snapshot latest = history.latest();
    Map<String, String> properties = ScalaConverters.javaMap(latest.metadata().configuration());
    String stated = properties.get(TableLayout.INDEXED);
    if (stated == null) {
      return;
    }
    String more =
        columns.stream()
            .map(Schemas::quoted)
            .filter(name -> !stated.contains(name))
            .collect(Collectors.joining(","));
    if (!more.isEmpty()) {
      properties.put(TableLayout.INDEXED, stated + "," + more);
      OptimisticTransaction transaction =
          history.log().startTransaction(Option.empty(), Option.apply(latest));
      transaction.updateMetadata(
          edited(latest.metadata(), latest.metadata().schema(), properties), false);
      transaction.commit(
          ScalaConverters.seq(List.of()),
          new DeltaOperations.SetTableProperties(
              ScalaConverters.map(Map.of(TableLayout.INDEXED, stated + "," + more))));
    }
  }

  /**
   * The table with another schema and more properties, and with the features that its types need.
   */
  static Metadata withSchema(Metadata old, StructType schema, Map<String, String> more) {
    Map<String, String> properties = ScalaConverters.javaMap(old.configuration());
    properties.putAll(more);
    properties.putAll(StorableTypes.tableFeatures(schema));
    return edited(old, schema, properties);
  }

  private static Metadata edited(Metadata old, StructType schema, Map<String, String> properties) {
    return edited(old, schema, old, properties);
  }

  /** The same table with these columns and properties, and partitioned as {@code layout} is. */
  static Metadata edited(
      Metadata old, StructType schema, Metadata layout, Map<String, String> properties) {
    return old.copy(
        old.id(),
        old.name(),
        old.description(),
        old.format(),
        schema.json(),
        layout.partitionColumns(),
        ScalaConverters.map(properties),
        old.createdTime());
  }

  /** Whether a column can go from one type to another in place, by widening or gaining a field. */
  public static boolean canEvolve(DataType then, DataType now) {
    if (then instanceof StructType before && now instanceof StructType after) {
      return Arrays.stream(after.fields())
          .allMatch(
              field ->
                  Schemas.field(before, field.name())
                      .filter(old -> !canEvolve(old.dataType(), field.dataType()))
                      .isEmpty());
    }
    if (then instanceof ArrayType before && now instanceof ArrayType after) {
      return canEvolve(before.elementType(), after.elementType());
    }
    if (then instanceof MapType before && now instanceof MapType after) {
      return canEvolve(before.keyType(), after.keyType())
          && canEvolve(before.valueType(), after.valueType());
    }
    return then.equals(now) || now instanceof NullType || ColumnTypes.widens(then, now);
  }

  private StructType merged(StructType old, StructType wanted) {
    for (StructField now : wanted.fields()) {
      Schemas.field(old, now.name())
          .filter(then -> !canEvolve(then.dataType(), now.dataType()))
          .ifPresent(
              then -> {
                throw Remedy.LAYOUT_CHANGED.failure(
                    "the column "
                        + now.name()
                        + " of "
                        + location
                        + " is "
                        + then.dataType().sql()
                        + ", and would now be "
                        + now.dataType().sql()
                        + ".");
              });
    }
    return SchemaMergingUtils.mergeSchemas(
        old, wanted, false, false, TypeWideningMode.AllTypeWidening$.MODULE$, false);
  }

  static boolean hasColumnMapping(Metadata table) {
    return !table.columnMappingMode().name().equals("none");
  }
}
