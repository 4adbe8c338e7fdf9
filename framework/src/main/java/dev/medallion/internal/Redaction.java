package dev.medallion.internal;

import java.util.List;
import java.util.Map;
import java.util.regex.Matcher;
import java.util.regex.Pattern;
import java.util.stream.Collectors;
import org.jspecify.annotations.Nullable;

/** Takes secrets out of text that is about to be shown or stored. */
public final class Redaction {
  public static final String MASK = "***";

  private static final String SENSITIVE =
      "(?:password|passwd|pwd|secret|token|credential|jaas\\.config|(?:access|account|secret|private|api|keystore)[._-]?key|user[._-]?info)";
  private static final Pattern SENSITIVE_NAME = Pattern.compile("(?i).*" + SENSITIVE + ".*");
  private static final Pattern ASSIGNMENT =
      Pattern.compile(
          "(?i)("
              + SENSITIVE
              + "\\w{0,20}\\s{0,3}=\\s{0,3})(\"(?:[^\"\\\\]|\\\\.)*+\"|'[^']*+'|(?:[^\\s&;,)}]|[,)}]++(?=[^\\s,)}]))++)");
  private static final Pattern USER_INFO = Pattern.compile("(://[^/\\s:@]*+:)[^/\\s]+@");

  private static final Pattern BEFORE_VALUES =
      Pattern.compile("(?:(?:relation|constraint|column|table) \"[^\"]*+\"|[\\p{L} ,-])*+");
  private static final Pattern EXCEPTION_MESSAGE =
      Pattern.compile("(?s)(\\w(?:Exception|Error): (?:\\[[A-Z_.]+] )?).*?(?=\\n\\s+at |\\z)");

  private Redaction() {}

  /** A sink's reason for refusing a row, up to where it might begin to quote the row. */
  public static String withoutValues(String reason) {
    Matcher start = BEFORE_VALUES.matcher(reason);
    return (start.lookingAt() ? start.group().strip() + " " : "") + MASK + ".";
  }

  /** A log entry in which each exception has only its class, its error condition and its stack. */
  public static String withoutExceptionMessages(String entry) {
    return EXCEPTION_MESSAGE.matcher(entry).replaceAll("$1" + MASK);
  }

  /** Masks passwords in URLs, JAAS lines and assignments. */
  public static String scrub(String text) {
    String masked = ASSIGNMENT.matcher(text).replaceAll("$1" + MASK);
    return USER_INFO.matcher(masked).replaceAll("$1" + MASK + "@");
  }

  /** A {@code KEY=VALUE}, whose value is masked whole if either side has a sensitive name. */
  public static String scrubAssignment(String assignment) {
    return assignment.lines().anyMatch(SENSITIVE_NAME.asMatchPredicate())
        ? assignment.substring(0, assignment.indexOf('=') + 1) + MASK
        : scrub(assignment);
  }

  /** A value, list or map as text, with the entries that have sensitive names masked. */
  public static String describe(@Nullable Object value) {
    if (value instanceof Map<?, ?> entries) {
      return entries.entrySet().stream()
          .map(
              entry ->
                  entry.getKey()
                      + "="
                      + (SENSITIVE_NAME.matcher(entry.getKey().toString()).matches()
                          ? MASK
                          : describe(entry.getValue())))
          .sorted()
          .collect(Collectors.joining(", ", "{", "}"));
    }
    if (value instanceof List<?> items) {
      return items.stream().map(Redaction::describe).collect(Collectors.joining(", ", "[", "]"));
    }
    return scrub(String.valueOf(value));
  }
}
