package dev.medallion.framework.internal.transform.grouping;

import dev.medallion.framework.config.Option;
import dev.medallion.framework.config.Settings;
import dev.medallion.framework.internal.ProblemCollector;
import dev.medallion.framework.internal.spark.SqlExpression;
import dev.medallion.internal.Schemas;
import java.util.ArrayList;
import java.util.List;
import java.util.Locale;
import java.util.function.Function;
import java.util.regex.Matcher;
import java.util.regex.Pattern;
import org.apache.spark.sql.Column;

/** An expression and the name of the column that it gives. */
public record AliasedExpression(String name, SqlExpression sql) {
  private static final Pattern NAME_FIRST =
      Pattern.compile("\\s*([\\p{L}_][\\p{L}\\p{N}_]*)\\s*:(?!:)(.+)", Pattern.DOTALL);
  private static final Pattern WORDS = Pattern.compile("[\\p{L}\\p{N}_][\\p{L}\\p{N}_ -]*");

  /** Reads {@code EXPRESSION AS name}, or a column, which names itself. */
  public static AliasedExpression parse(String text) {
    SqlExpression sql = SqlExpression.parse(text);
    String name =
        sql.alias()
            .or(sql::columnName)
            .orElseThrow(
                () ->
                    new IllegalArgumentException(
                        "\"" + text + "\" needs a name: write \"" + text + " AS name\"."));
    return new AliasedExpression(name, sql);
  }

  /** The same, where words without {@code AS} are one column's name, such as {@code Trip ID}. */
  static AliasedExpression parseGroup(String text) {
    boolean bare = WORDS.matcher(text).matches() && !text.toLowerCase(Locale.ROOT).contains(" as ");
    return bare
        ? new AliasedExpression(text, SqlExpression.parse(Schemas.quoted(text)))
        : parse(text);
  }

  /** The same, or {@code name:EXPRESSION}. */
  static AliasedExpression parseAggregate(String text) {
    Matcher nameFirst = NAME_FIRST.matcher(text);
    return nameFirst.matches()
        ? new AliasedExpression(nameFirst.group(1), SqlExpression.parse(nameFirst.group(2)))
        : parse(text);
  }

  public Column column() {
    return sql.column().as(name);
  }

  /** Reads each text of an option, and reports every one that cannot be read. */
  public static List<AliasedExpression> readAll(
      Settings settings,
      Option<List<String>> option,
      Function<String, AliasedExpression> parser,
      ProblemCollector problems) {
    List<AliasedExpression> all = new ArrayList<>();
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
