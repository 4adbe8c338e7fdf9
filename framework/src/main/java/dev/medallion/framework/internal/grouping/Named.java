package dev.medallion.framework.internal.grouping;

import dev.medallion.framework.config.Option;
import dev.medallion.framework.config.Settings;
import dev.medallion.framework.internal.Problems;
import dev.medallion.framework.internal.Schemas;
import dev.medallion.framework.internal.spark.Sql;
import java.util.ArrayList;
import java.util.List;
import java.util.Locale;
import java.util.function.Function;
import java.util.regex.Matcher;
import java.util.regex.Pattern;
import org.apache.spark.sql.Column;

/** An expression and the name of the column that it gives. */
public record Named(String name, Sql sql) {
  private static final Pattern NAME_FIRST =
      Pattern.compile("\\s*([\\p{L}_][\\p{L}\\p{N}_]*)\\s*:(?!:)(.+)", Pattern.DOTALL);
  private static final Pattern WORDS = Pattern.compile("[\\p{L}\\p{N}_][\\p{L}\\p{N}_ -]*");

  /** Reads {@code EXPRESSION AS name}, or a column, which names itself. */
  public static Named parse(String text) {
    Sql sql = Sql.parse(text);
    String name =
        sql.alias()
            .or(sql::columnName)
            .orElseThrow(
                () ->
                    new IllegalArgumentException(
                        "\"" + text + "\" needs a name: write \"" + text + " AS name\"."));
    return new Named(name, sql);
  }

  /** The same, where words without {@code AS} are one column's name, such as {@code Trip ID}. */
  static Named parseGroup(String text) {
    boolean bare = WORDS.matcher(text).matches() && !text.toLowerCase(Locale.ROOT).contains(" as ");
    return bare ? new Named(text, Sql.parse(Schemas.quoted(text))) : parse(text);
  }

  /** The same, or {@code name:EXPRESSION}. */
  static Named parseAggregate(String text) {
    Matcher nameFirst = NAME_FIRST.matcher(text);
    return nameFirst.matches()
        ? new Named(nameFirst.group(1), Sql.parse(nameFirst.group(2)))
        : parse(text);
  }

  public Column column() {
    return sql.column().as(name);
  }

  /** Reads each text of an option, and reports every one that cannot be read. */
  public static List<Named> readAll(
      Settings settings,
      Option<List<String>> option,
      Function<String, Named> parser,
      Problems problems) {
    List<Named> all = new ArrayList<>();
    for (String text : problems.attempt(() -> settings.get(option)).orElse(List.of())) {
      try {
        all.add(parser.apply(text));
      } catch (IllegalArgumentException e) {
        problems.add(settings.problem(option, String.valueOf(e.getMessage())));
      }
    }
    return all;
  }
}
