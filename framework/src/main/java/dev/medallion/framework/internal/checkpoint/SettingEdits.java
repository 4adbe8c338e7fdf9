package dev.medallion.framework.internal.checkpoint;

import com.google.common.collect.Maps;
import dev.medallion.framework.RunContext;
import dev.medallion.framework.internal.CheckpointProblem;
import dev.medallion.framework.internal.Remedy;
import dev.medallion.framework.internal.storage.RenameLog;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.Objects;
import java.util.Optional;
import java.util.regex.Pattern;
import java.util.stream.Stream;

/** How a job's settings differ from those that its checkpoint recorded. A rename is no edit. */
record SettingEdits(Map<String, String> then, Map<String, String> now, RunContext context) {
  /** How a query and a secret key are recorded: as digests, which tell a reader nothing. */
  private static final Pattern DIGEST =
      Pattern.compile(
          "(?<=^the query) \\p{XDigit}+$| under the key with the fingerprint \\p{XDigit}+$");

  /** The same once jobs have been renamed; {@code oldNames} are by their new ones. */
  SettingEdits after(Map<String, String> oldNames) {
    Map<String, String> newNames = new HashMap<>();
    oldNames.forEach((name, old) -> newNames.put(old, name));
    return new SettingEdits(
        Maps.transformValues(then, value -> newNames.getOrDefault(value, value)), now, context);
  }

  /** A phrase for each edit. */
  List<String> all() {
    return Stream.concat(then.keySet().stream(), now.keySet().stream())
        .distinct()
        .sorted()
        .filter(key -> !Objects.equals(then.get(key), now.get(key)))
        .filter(
            key ->
                then.containsKey(key)
                    ? !new RenameLog(context).laterNames(then.get(key)).contains(now.get(key))
                    : !key.equals(JobCheckpoint.SINK))
        .map(this::phrase)
        .toList();
  }

  /** For settings that the stored rows depend on. */
  Optional<CheckpointProblem> refusal() {
    return Optional.of(String.join("; ", all()))
        .filter(edits -> !edits.isEmpty())
        .map(
            edits ->
                new CheckpointProblem(
                    Remedy.SETTINGS_EDITED,
                    "its definition has changed since its rows were written: " + edits + "."));
  }

  private String phrase(String key) {
    String was = DIGEST.matcher(then.getOrDefault(key, "not set")).replaceFirst("");
    String is = DIGEST.matcher(now.getOrDefault(key, "not set")).replaceFirst("");
    if (was.equals(is)) {
      return key.equals("sql") ? "the query was edited" : "the key of " + key + " was replaced";
    }
    return key + " was " + was + " and is " + is;
  }
}
