package dev.medallion.connectors.files;

import static java.nio.charset.StandardCharsets.UTF_8;

import com.google.common.collect.Lists;
import dev.medallion.internal.Json;
import java.io.ByteArrayOutputStream;
import java.io.IOException;
import java.io.OutputStream;
import java.io.UncheckedIOException;
import java.math.BigDecimal;
import java.nio.charset.Charset;
import java.time.LocalDateTime;
import java.time.format.DateTimeFormatter;
import java.util.HashMap;
import java.util.List;
import java.util.Locale;
import java.util.Map;
import java.util.TreeMap;
import java.util.function.UnaryOperator;
import java.util.stream.Collectors;
import java.util.stream.IntStream;
import java.util.stream.Stream;
import java.util.zip.GZIPOutputStream;

/**
 * One table, saved in the ways that people and their programs save it. The first row is the header.
 */
record SavedForms(List<List<String>> table) {
  private static final String TIME = "\\d{4}-\\d\\d-\\d\\d \\d\\d:\\d\\d:\\d\\d";
  private static final String FRACTION = "-?\\d*\\.\\d+";

  Map<String, byte[]> csv() {
    String clean = csv(",", "\n");
    Map<String, byte[]> forms = encoded(clean);
    Map<String, String> texts = new HashMap<>();
    texts.put("crlf", csv(",", "\r\n"));
    texts.put("cr", csv(",", "\r"));
    texts.put("semicolons", csv(";", "\n"));
    texts.put("tabs", csv("\t", "\n"));
    texts.put("sep-line", "sep=;\r\n" + csv(";", "\r\n"));
    texts.put("padded", csv(", ", "\n"));
    texts.put(
        "all-quoted", join(cells(cell -> '"' + cell.replace("\"", "\"\"") + '"').table, ",", "\n"));
    texts.put("decimal-commas", decimalCommas().csv(";", "\n"));
    texts.put("quoted-decimal-commas", decimalCommas().csv(",", "\n"));
    texts.put("title", "Green taxi trips, April 2020\n\n" + clean);
    texts.put("padded-title", "Trips" + ",".repeat(table.get(0).size() - 1) + "\n" + clean);
    texts.put("empty-rows", csv(",", "\n\n" + ",".repeat(table.get(0).size() - 1) + "\n"));
    respelled().forEach((name, form) -> texts.put(name, form.csv(",", "\n")));
    texts.forEach((name, text) -> forms.put(name, text.getBytes(UTF_8)));
    return forms;
  }

  Map<String, byte[]> json() {
    Map<String, byte[]> forms = encoded(json("", "\n", "\n"));
    Map<String, String> texts = new HashMap<>();
    texts.put("crlf", json("", "\r\n", ""));
    texts.put("cr", json("", "\r", "\r"));
    texts.put("empty-lines", json("\n", "\n\n \n", "\n\n"));
    texts.put("array", json("[", ",", "]"));
    texts.put("indented-array", json("[\n  ", ",\n  ", "\n]\n").replace(",\"", ",\n    \""));
    texts.put("indented-objects", json("", "\n", "").replace(",\"", ",\n  \""));
    texts.put("decimal-commas", decimalCommas().json("", "\n", ""));
    respelled().forEach((name, form) -> texts.put(name, form.json("", "\n", "")));
    texts.forEach((name, text) -> forms.put(name, text.getBytes(UTF_8)));
    return forms;
  }

  SavedForms times(String pattern) {
    DateTimeFormatter format = DateTimeFormatter.ofPattern(pattern, Locale.US);
    return cells(
        cell ->
            cell.matches(TIME) ? format.format(LocalDateTime.parse(cell.replace(' ', 'T'))) : cell);
  }

  String csv(String delimiter, String lineEnd) {
    return join(
        cells(
                cell ->
                    cell.matches("(?s).*[\"\n" + delimiter.charAt(0) + "].*")
                        ? '"' + cell.replace("\"", "\"\"") + '"'
                        : cell)
            .table,
        delimiter,
        lineEnd);
  }

  private Map<String, SavedForms> respelled() {
    return Map.of(
        "upper-case-names", names(name -> name.toUpperCase(Locale.ROOT)),
        "names-with-signs", names(name -> name.replace('_', ' ') + " (#)"),
        "other-order", new SavedForms(table.stream().map(Lists::reverse).toList()),
        "month-names", times("d MMMM yyyy HH:mm:ss"),
        "american-month-names", times("MMM d, yyyy h:mm:ss a"),
        "iso-offset", times("yyyy-MM-dd'T'HH:mm:ss'+00:00'"),
        "slashes", times("yyyy/MM/dd HH:mm:ss"),
        "words-for-booleans",
            cells(cell -> Map.of("Y", "TRUE", "N", "no").getOrDefault(cell, cell)));
  }

  private SavedForms decimalCommas() {
    return cells(cell -> cell.matches(FRACTION) ? cell.replace('.', ',') : cell);
  }

  private SavedForms names(UnaryOperator<String> change) {
    return new SavedForms(
        Stream.concat(Stream.of(table.get(0).stream().map(change).toList()), table.stream().skip(1))
            .toList());
  }

  private SavedForms cells(UnaryOperator<String> change) {
    return new SavedForms(table.stream().map(row -> row.stream().map(change).toList()).toList());
  }

  private String json(String start, String between, String end) {
    List<String> names = table.get(0);
    return table.stream()
        .skip(1)
        .map(
            row ->
                IntStream.range(0, names.size())
                    .mapToObj(
                        index -> Json.write(names.get(index)) + ":" + jsonValue(row.get(index)))
                    .collect(Collectors.joining(",", "{", "}")))
        .collect(Collectors.joining(between, start, end));
  }

  private static String jsonValue(String cell) {
    if (cell.isEmpty()) {
      return "null";
    }
    return cell.matches(FRACTION + "|-?\\d+")
        ? new BigDecimal(cell).toPlainString()
        : Json.write(cell);
  }

  private static String join(List<List<String>> rows, String delimiter, String lineEnd) {
    return rows.stream()
        .map(row -> String.join(delimiter, row) + lineEnd)
        .collect(Collectors.joining());
  }

  private static Map<String, byte[]> encoded(String text) {
    Map<String, byte[]> forms = new TreeMap<>();
    for (String encoding :
        List.of("UTF-8", "UTF-16", "x-UTF-16LE-BOM", "UTF-16LE", "windows-1252")) {
      forms.put(encoding, text.getBytes(Charset.forName(encoding)));
    }
    forms.put("byte-order-mark", ("\ufeff" + text).getBytes(UTF_8));
    ByteArrayOutputStream packed = new ByteArrayOutputStream();
    try (OutputStream out = new GZIPOutputStream(packed)) {
      out.write(text.getBytes(UTF_8));
    } catch (IOException e) {
      throw new UncheckedIOException(e);
    }
    forms.put("gzip", packed.toByteArray());
    return forms;
  }
}
