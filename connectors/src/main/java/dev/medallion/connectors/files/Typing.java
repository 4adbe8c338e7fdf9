package dev.medallion.connectors.files;

import dev.medallion.framework.RunContext;
import dev.medallion.framework.config.Option;
import dev.medallion.framework.config.Settings;
import dev.medallion.framework.internal.Provenance;
import dev.medallion.framework.internal.Schemas;
import java.util.Arrays;
import java.util.List;
import java.util.Objects;
import org.apache.spark.sql.Column;
import org.apache.spark.sql.Dataset;
import org.apache.spark.sql.Row;
import org.apache.spark.sql.types.DataTypes;
import org.apache.spark.sql.types.StructField;
import org.apache.spark.sql.types.StructType;

/** Gives scanned rows the source's columns. */
final class Typing {
  static final Option<StructType> SCHEMA = Option.schema("schema").describedAs("The columns.");
  static final List<Option<?>> OPTIONS = List.of(SCHEMA);

  private final Settings settings;
  private final FileScan scan;

  Typing(Settings settings, RunContext context, FileScan scan) {
    this.settings = settings;
    this.scan = scan;
    Objects.requireNonNull(context);
  }

  static StructType ownColumns(StructType scanned) {
    return new StructType(
        Arrays.stream(scanned.fields())
            .filter(field -> !TextPlan.RESERVED.contains(field.name()))
            .toArray(StructField[]::new));
  }

  static StructType withPlace(StructType columns) {
    return columns
        .add(Provenance.MALFORMED, DataTypes.StringType)
        .add(Provenance.FILE_PATH, DataTypes.StringType)
        .add(Provenance.FILE_ROW, DataTypes.LongType);
  }

  Dataset<Row> apply(Dataset<Row> rows) {
    StructType schema = withPlace(settings.find(SCHEMA).orElse(ownColumns(scan.schema())));
    return rows.select(
        Arrays.stream(schema.fields())
            .map(field -> Schemas.column(field.name()).cast(field.dataType()))
            .toArray(Column[]::new));
  }
}
