package dev.medallion.framework.internal;

import dev.medallion.internal.Json;
import dev.medallion.internal.MessageText;
import dev.medallion.internal.Redaction;
import java.nio.file.Path;
import java.util.List;
import java.util.regex.Matcher;
import java.util.regex.Pattern;
import java.util.stream.Collectors;

/**
 * Completes the command in a {@link Remedy}, so that it can be pasted into a shell. Messages are
 * built and stored with {@code FILE}, since only the command that shows them knows the path.
 *
 * @param file the pipeline file, quoted for a shell
 * @param overrides its {@code --set} flags, without which the command could act on other tables
 */
public record RemedyArguments(String file, String overrides) {
  /** Leaves remedies as they are. */
  public static final RemedyArguments UNKNOWN = new RemedyArguments("FILE", "");

  private static final Pattern COMMAND =
      Pattern.compile("(`medallion [a-z-]+ )FILE((?: [^`\"\\n]*)?)`");

  /** The values of overrides that may hold a secret are masked. */
  public static RemedyArguments of(Path file, List<String> overrides) {
    return new RemedyArguments(
        MessageText.shellQuoted(file.toString().startsWith("-") ? "./" + file : file),
        overrides.stream()
            .map(each -> " --set " + MessageText.shellQuoted(Redaction.scrubAssignment(each)))
            .collect(Collectors.joining()));
  }

  public String fillIn(String text) {
    return COMMAND
        .matcher(text)
        .replaceAll(
            found ->
                Matcher.quoteReplacement(found.group(1) + file + found.group(2) + overrides + "`"));
  }

  /** The same for the strings of a JSON document. */
  public String fillInJson(String json) {
    return new RemedyArguments(escaped(file), escaped(overrides)).fillIn(json);
  }

  private static String escaped(String text) {
    String quoted = Json.write(text);
    return quoted.substring(1, quoted.length() - 1);
  }
}
