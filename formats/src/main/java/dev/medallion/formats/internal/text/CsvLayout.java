package dev.medallion.formats.internal.text;

import java.util.List;
import org.jspecify.annotations.Nullable;

/**
 * What the start of a CSV file shows about all of it.
 *
 * @param header the header's cells, by which it is known if it comes again; empty without one
 * @param widest the most cells of a row; those beyond the columns must be empty
 * @param start the offset of the header, or of the first row where there is none
 */
record CsvLayout(
    CsvDialect dialect,
    List<String> columns,
    List<String> header,
    int widest,
    long start,
    @Nullable String decimalMark) {}
