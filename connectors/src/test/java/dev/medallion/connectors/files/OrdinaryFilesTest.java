package dev.medallion.connectors.files;

import static java.nio.charset.StandardCharsets.UTF_8;
import static org.apache.spark.sql.functions.coalesce;
import static org.apache.spark.sql.functions.col;
import static org.apache.spark.sql.functions.concat_ws;
import static org.apache.spark.sql.functions.lit;
import static org.apache.spark.sql.functions.substring_index;
import static org.assertj.core.api.Assertions.assertThat;

import dev.medallion.fixtures.SharedData;
import dev.medallion.framework.Source;
import dev.medallion.framework.config.Settings;
import dev.medallion.internal.Schemas;
import dev.medallion.testkit.ContractSuite;
import java.io.BufferedReader;
import java.io.IOException;
import java.io.InputStreamReader;
import java.math.BigDecimal;
import java.nio.file.Files;
import java.nio.file.Path;
import java.time.LocalDateTime;
import java.time.format.DateTimeFormatter;
import java.util.ArrayList;
import java.util.Comparator;
import java.util.List;
import java.util.Map;
import java.util.Random;
import java.util.TreeMap;
import java.util.stream.Collectors;
import java.util.stream.IntStream;
import java.util.stream.Stream;
import java.util.zip.GZIPInputStream;
import org.apache.spark.sql.Column;
import org.junit.jupiter.api.Test;

/**
 * The same rows, however they were saved, give the same result or a message that names the cause.
 */
class OrdinaryFilesTest extends ContractSuite {
  private static final List<String> NOTES =
      List.of("Café Zürich", "said \"wait\"; left, late", "two\nlines", "", "tab\there");

  @Test
  void taxiTripsAreNeverMisread() throws IOException {
    Path file = SharedData.reference("nyc-taxi/green_tripdata_2020-04.csv.gz");
    try (BufferedReader lines =
        new BufferedReader(
            new InputStreamReader(new GZIPInputStream(Files.newInputStream(file)), UTF_8))) {
      assertNeverMisread(
          lines.lines().limit(201).map(line -> List.of(line.split(",", -1))).toList());
    }
  }

  @Test
  void generatedTripsAreNeverMisread() throws IOException {
    Random random = new Random(1);
    List<List<String>> table =
        new ArrayList<>(
            List.of(List.of("VendorID", "pickup_datetime", "paid_flag", "total_amount")));
    for (int row = 0; row < 200; row++) {
      table.add(
          List.of(
              row % 9 == 0 ? "" : String.valueOf(random.nextInt(300)),
              DateTimeFormatter.ofPattern("yyyy-MM-dd HH:mm:ss")
                  .format(LocalDateTime.of(2020, 4, 1, 0, 0).plusSeconds(random.nextInt(200_000))),
              random.nextBoolean() ? "Y" : "N",
              BigDecimal.valueOf(random.nextInt(300_000) - 1000, 2).toPlainString()));
    }
    assertNeverMisread(table);
  }

  /**
   * A column of notes is added, without which most encodings and quotings would be the same bytes.
   */
  private void assertNeverMisread(List<List<String>> trips) throws IOException {
    List<List<String>> table =
        IntStream.range(0, trips.size())
            .mapToObj(
                row ->
                    Stream.concat(
                            trips.get(row).stream(),
                            Stream.of(row == 0 ? "note" : NOTES.get(row % NOTES.size())))
                        .toList())
            .toList();
    List<String> names = table.get(0);
    String schema =
        names.stream().map(name -> name + " " + typeOf(name)).collect(Collectors.joining(", "));
    List<String> clean =
        table.stream()
            .skip(1)
            .map(
                row ->
                    IntStream.range(0, names.size())
                        .mapToObj(index -> shown(row.get(index), typeOf(names.get(index))))
                        .collect(Collectors.joining("|")))
            .toList();
    SavedForms forms = new SavedForms(table);
    Map<String, byte[]> csv = new TreeMap<>(forms.csv());
    csv.put("day-first", forms.times("dd/MM/yyyy HH:mm:ss").csv(",", "\n").getBytes(UTF_8));

    Map<String, List<String>> fromCsv = read("csv", csv, schema, "");
    Map<String, List<String>> fromJson = read("json", forms.json(), schema, "");
    Map<String, List<String>> settled =
        read("csv", Map.of("day-first", csv.get("day-first")), schema, "date-order = dmy");

    List<String> ambiguous = fromCsv.remove("day-first");
    assertThat(ambiguous).hasSize(200).anyMatch(row -> row.contains("ambiguous"));
    assertThat(ambiguous)
        .allMatch(
            row ->
                clean.contains(row) || (row.contains("ambiguous") && row.contains("date-order")));
    assertThat(fromCsv).containsOnlyKeys(forms.csv().keySet());
    assertThat(fromJson).containsOnlyKeys(forms.json().keySet());
    Stream.of(fromCsv, fromJson, settled)
        .forEach(
            read ->
                read.forEach(
                    (form, rows) -> assertThat(rows).as(form).containsExactlyElementsOf(clean)));
  }

  /** Each form's rows in order, or the reasons in their place. */
  private Map<String, List<String>> read(
      String format, Map<String, byte[]> forms, String schema, String more) throws IOException {
    Path in = Files.createTempDirectory(folder(), format);
    for (Map.Entry<String, byte[]> form : forms.entrySet()) {
      Files.write(in.resolve(form.getKey()), form.getValue());
    }
    Settings settings =
        Settings.parse(
            "path = \"" + in + "\", format = " + format + ", schema = \"" + schema + "\"\n" + more);
    Column[] values =
        Schemas.names(Schemas.parse(schema)).stream()
            .map(name -> coalesce(col(name).cast("string"), lit("null")))
            .toArray(Column[]::new);
    return new Source(new FileExtractor(), settings)
            .extract(context())
            .rows()
            .select(
                substring_index(col("_file_path"), "/", -1),
                col("_file_row"),
                coalesce(col("_malformed"), concat_ws("|", values)))
            .collectAsList()
            .stream()
            .sorted(Comparator.comparing(row -> row.getLong(1)))
            .collect(
                Collectors.groupingBy(
                    row -> row.getString(0),
                    Collectors.mapping(row -> row.getString(2), Collectors.toList())));
  }

  private static String typeOf(String name) {
    return Map.of(
            ".*datetime",
            "TIMESTAMP",
            ".*flag",
            "BOOLEAN",
            ".*(ID|count|type)",
            "INT",
            "note",
            "STRING")
        .entrySet()
        .stream()
        .filter(entry -> name.matches(entry.getKey()))
        .map(Map.Entry::getValue)
        .findFirst()
        .orElse("DECIMAL(10,2)");
  }

  private static String shown(String cell, String type) {
    if (cell.isEmpty()) {
      return "null";
    }
    return switch (type) {
      case "BOOLEAN" -> String.valueOf(cell.equals("Y"));
      case "DECIMAL(10,2)" -> new BigDecimal(cell).setScale(2).toPlainString();
      default -> cell;
    };
  }
}
