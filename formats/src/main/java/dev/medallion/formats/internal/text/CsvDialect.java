package dev.medallion.formats.internal.text;

/**
 * How cells are written.
 *
 * @param quote 0 where nothing is quoted
 * @param escape what precedes a quote inside quotes; usually the quote itself
 * @param trims whether spaces around an unquoted cell are padding
 * @param quotesNulls whether {@code ""} is an empty cell, as it is where every cell is quoted
 */
record CsvDialect(char delimiter, char quote, char escape, boolean trims, boolean quotesNulls) {}
