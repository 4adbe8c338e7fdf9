package dev.medallion.framework.internal.delta;

import dev.medallion.framework.internal.spark.ScalaConverters;
import dev.medallion.framework.internal.storage.StoragePath;
import java.util.Arrays;
import java.util.Map;
import java.util.Objects;
import org.apache.spark.sql.SparkSession;
import org.apache.spark.sql.catalyst.analysis.NoSuchTableException;
import org.apache.spark.sql.connector.catalog.Identifier;
import org.apache.spark.sql.connector.catalog.Table;
import org.apache.spark.sql.connector.catalog.TableCatalog;
import org.apache.spark.sql.connector.catalog.TableChange;
import org.apache.spark.sql.delta.catalog.DeltaTableV2;
import org.apache.spark.sql.util.CaseInsensitiveStringMap;
import scala.Option;

/** Makes a folder of Delta tables a read-only catalog, so that SQL can say {@code silver.trips}. */
public final class FolderCatalog implements TableCatalog {
  private static final String FOLDER = "folder";

  private String name = "";
  private String folder = "";

  /** Lets the session's SQL name the tables in {@code folder} as {@code name.TABLE}. */
  public static void register(SparkSession spark, String name, String folder) {
    spark.conf().set("spark.sql.catalog." + name, FolderCatalog.class.getName());
    spark.conf().set("spark.sql.catalog." + name + "." + FOLDER, folder);
  }

  @Override
  public void initialize(String catalog, CaseInsensitiveStringMap options) {
    name = catalog;
    folder = Objects.requireNonNull(options.get(FOLDER));
  }

  @Override
  public String name() {
    return name;
  }

  @Override
  public Identifier[] listTables(String[] namespace) {
    return StoragePath.at(folder, SparkSession.active()).list().stream()
        .map(table -> Identifier.of(namespace, table))
        .toArray(Identifier[]::new);
  }

  @Override
  public Table loadTable(Identifier table) throws NoSuchTableException {
    return load(table, Map.of());
  }

  @Override
  public Table loadTable(Identifier table, String version) throws NoSuchTableException {
    return load(table, Map.of("versionAsOf", version));
  }

  @Override
  public Table alterTable(Identifier table, TableChange... changes) {
    throw readOnly();
  }

  @Override
  public boolean dropTable(Identifier table) {
    throw readOnly();
  }

  @Override
  public void renameTable(Identifier from, Identifier to) {
    throw readOnly();
  }

  private Table load(Identifier table, Map<String, String> options) throws NoSuchTableException {
    Identifier found =
        Arrays.stream(listTables(new String[0]))
            .filter(each -> each.name().equalsIgnoreCase(table.name()))
            .findFirst()
            .orElseThrow(() -> new NoSuchTableException(table));
    return DeltaTableV2.apply(
            SparkSession.active(),
            new org.apache.hadoop.fs.Path(folder, found.name()),
            Option.empty(),
            Option.empty(),
            ScalaConverters.map(Map.of()),
            Option.empty())
        .withOptions(ScalaConverters.map(options));
  }

  private UnsupportedOperationException readOnly() {
    return new UnsupportedOperationException("The tables of " + name + " are read-only.");
  }
}
