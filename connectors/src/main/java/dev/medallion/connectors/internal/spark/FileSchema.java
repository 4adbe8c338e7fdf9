package dev.medallion.connectors.internal.spark;

import dev.medallion.connectors.internal.storage.DataFileFormat;
import dev.medallion.framework.MedallionException;
import dev.medallion.internal.Failures;
import java.io.IOException;
import java.io.InputStream;
import java.util.List;
import java.util.function.Function;
import org.apache.avro.file.DataFileStream;
import org.apache.avro.generic.GenericDatumReader;
import org.apache.hadoop.conf.Configuration;
import org.apache.hadoop.fs.FileStatus;
import org.apache.orc.OrcFile;
import org.apache.orc.Reader;
import org.apache.parquet.hadoop.Footer;
import org.apache.parquet.hadoop.ParquetFileReader;
import org.apache.parquet.hadoop.metadata.FileMetaData;
import org.apache.parquet.hadoop.metadata.ParquetMetadata;
import org.apache.parquet.hadoop.util.HadoopInputFile;
import org.apache.parquet.schema.LogicalTypeAnnotation;
import org.apache.parquet.schema.LogicalTypeAnnotation.TimestampLogicalTypeAnnotation;
import org.apache.parquet.schema.MessageType;
import org.apache.parquet.schema.Type;
import org.apache.spark.sql.SparkSession;
import org.apache.spark.sql.avro.SchemaConverters;
import org.apache.spark.sql.execution.datasources.orc.OrcUtils;
import org.apache.spark.sql.execution.datasources.parquet.ParquetFileFormat;
import org.apache.spark.sql.execution.datasources.parquet.ParquetToSparkSchemaConverter;
import org.apache.spark.sql.types.StructType;

/**
 * What the footer or header of a Parquet, ORC or Avro file says.
 *
 * @param physical the columns as Spark can read them, with a BIGINT for each timestamp in
 *     nanoseconds
 * @param logical the same with timestamps
 */
public record FileSchema(StructType physical, StructType logical, boolean hasRows) {
  public static FileSchema read(
      DataFileFormat format, FileStatus file, SparkSession spark, Configuration hadoop) {
    try {
      return switch (format) {
        case PARQUET -> parquet(file, spark, hadoop);
        case ORC -> orc(file, hadoop);
        default -> avro(file, hadoop);
      };
    } catch (Exception e) { // Scala throws the checked AnalysisException without declaring it.
      throw new MedallionException(
          MedallionException.Kind.of(e),
          "Cannot read " + file.getPath() + " as " + format + ": " + Failures.describe(e),
          e);
    }
  }

  private static FileSchema parquet(FileStatus file, SparkSession spark, Configuration hadoop)
      throws IOException {
    try (ParquetFileReader reader =
        ParquetFileReader.open(HadoopInputFile.fromStatus(file, hadoop))) {
      FileMetaData footer = reader.getFileMetaData();
      Function<Boolean, StructType> columns =
          asMicros -> {
            MessageType schema =
                new MessageType(
                    footer.getSchema().getName(),
                    withoutNanos(footer.getSchema().getFields(), asMicros));
            ParquetMetadata edited =
                new ParquetMetadata(
                    new FileMetaData(schema, footer.getKeyValueMetaData(), footer.getCreatedBy()),
                    List.of());
            return ParquetFileFormat.readSchemaFromFooter(
                    new Footer(file.getPath(), edited),
                    new ParquetToSparkSchemaConverter(spark.sessionState().conf()))
                .asNullable();
          };
      return new FileSchema(columns.apply(false), columns.apply(true), reader.getRecordCount() > 0);
    }
  }

  private static List<Type> withoutNanos(List<Type> fields, boolean asMicros) {
    return fields.stream()
        .<Type>map(
            field -> {
              if (!field.isPrimitive()) {
                return field
                    .asGroupType()
                    .withNewFields(withoutNanos(field.asGroupType().getFields(), asMicros));
              }
              if (field.getLogicalTypeAnnotation() instanceof TimestampLogicalTypeAnnotation time
                  && time.getUnit() == LogicalTypeAnnotation.TimeUnit.NANOS) {
                return field
                    .asPrimitiveType()
                    .withLogicalTypeAnnotation(
                        asMicros
                            ? LogicalTypeAnnotation.timestampType(
                                time.isAdjustedToUTC(), LogicalTypeAnnotation.TimeUnit.MICROS)
                            : LogicalTypeAnnotation.intType(Long.SIZE, true));
              }
              return field;
            })
        .toList();
  }

  private static FileSchema orc(FileStatus file, Configuration hadoop) throws IOException {
    try (Reader reader = OrcFile.createReader(file.getPath(), OrcFile.readerOptions(hadoop))) {
      StructType columns = OrcUtils.toCatalystSchema(reader.getSchema()).asNullable();
      return new FileSchema(columns, columns, reader.getNumberOfRows() > 0);
    }
  }

  private static FileSchema avro(FileStatus file, Configuration hadoop) throws IOException {
    try (InputStream in = file.getPath().getFileSystem(hadoop).open(file.getPath());
        DataFileStream<Object> records = new DataFileStream<>(in, new GenericDatumReader<>())) {
      if (!(SchemaConverters.toSqlType(records.getSchema()).dataType()
          instanceof StructType columns)) {
        throw new IOException("its values are not records.");
      }
      // A first block that is cut short looks like none, so the file never counts as empty.

      return new FileSchema(columns.asNullable(), columns.asNullable(), true);
    }
  }
}
