package dev.medallion.connectors.internal.delta;

import com.google.common.base.CaseFormat;
import dev.medallion.connectors.internal.OptionChecks;
import dev.medallion.connectors.internal.TimeSetting;
import dev.medallion.framework.config.Option;
import dev.medallion.framework.config.Settings;
import dev.medallion.framework.config.ValidationResult;
import java.time.ZoneId;
import java.util.HashMap;
import java.util.List;
import java.util.Map;

/** The keys that say which versions of a table are read. Delta ignores many that do not apply. */
public final class DeltaReadOptions {
  private static final Option<Long> VERSION_AS_OF =
      version("version-as-of").describedAs("Reads the table as it was at this version.");
  private static final Option<TimeSetting> TIMESTAMP_AS_OF =
      time("timestamp-as-of").describedAs("Reads the table as it was at this time.");
  private static final Option<Boolean> READ_CHANGE_FEED =
      flag("read-change-feed")
          .describedAs(
              "Reads changes, with `_change_type`, `_commit_version` and `_commit_timestamp`.");
  private static final Option<Long> STARTING_VERSION =
      version("starting-version").describedAs("The first version of a change feed or a stream.");
  private static final Option<TimeSetting> STARTING_TIMESTAMP =
      time("starting-timestamp").describedAs("Starts at the first version at or after this time.");
  private static final Option<Long> ENDING_VERSION =
      version("ending-version").describedAs("The last version of a change feed read in batch.");
  private static final Option<TimeSetting> ENDING_TIMESTAMP =
      time("ending-timestamp").describedAs("Ends with the last version at or before this time.");
  private static final Option<Boolean> IGNORE_DELETES =
      flag("ignore-deletes").describedAs("A stream skips commits that only remove whole files.");
  private static final Option<Boolean> IGNORE_CHANGES =
      flag("ignore-changes")
          .describedAs(
              "A stream takes rewritten files as new, so their unchanged rows come again.");
  private static final Option<Boolean> SKIP_CHANGE_COMMITS =
      flag("skip-change-commits")
          .describedAs("A stream skips every commit that updates or deletes rows.");
  private static final Option<Long> MAX_FILES_PER_TRIGGER =
      Option.whole("max-files-per-trigger", 1, Integer.MAX_VALUE)
          .orElse(1000L)
          .describedAs("Most files read in one batch of a stream.");

  private static final List<Option<?>> AS_OF = List.of(VERSION_AS_OF, TIMESTAMP_AS_OF);
  private static final List<Option<?>> FEED = List.of(READ_CHANGE_FEED);
  private static final List<Option<?>> START = List.of(STARTING_VERSION, STARTING_TIMESTAMP);
  private static final List<Option<?>> END = List.of(ENDING_VERSION, ENDING_TIMESTAMP);
  private static final List<Option<?>> SKIPPING =
      List.of(IGNORE_DELETES, IGNORE_CHANGES, SKIP_CHANGE_COMMITS);

  public static final List<Option<?>> OPTIONS =
      OptionChecks.concat(AS_OF, FEED, START, END, SKIPPING, List.of(MAX_FILES_PER_TRIGGER));

  private DeltaReadOptions() {}

  public static ValidationResult validate(Settings settings) {
    ValidationResult result = ValidationResult.valid();
    for (List<Option<?>> rivals :
        List.of(AS_OF, START, END, List.<Option<?>>of(IGNORE_CHANGES, SKIP_CHANGE_COMMITS))) {
      result = result.andCheck(() -> exclude(settings, rivals.subList(0, 1), rivals.subList(1, 2)));
    }
    for (List<Option<?>> others : List.of(FEED, START, SKIPPING)) {
      result = result.andCheck(() -> exclude(settings, AS_OF, others));
    }
    return result
        .andCheck(() -> exclude(settings, FEED, SKIPPING))
        .andCheck(
            () -> {
              if (!settings.get(READ_CHANGE_FEED)) {
                refuse(settings, END, "applies only with read-change-feed.");
              }
            })
        .andCheck(() -> checkOrder(settings));
  }

  public static Map<String, String> forBatch(Settings settings, ZoneId zone) {
    Map<String, String> options = translate(settings, zone);
    if (!settings.get(READ_CHANGE_FEED)) {
      refuse(settings, START, "applies only to a stream, or with read-change-feed.");
    } else if (START.stream().noneMatch(settings::has)) {
      options.put("startingVersion", "0");
    }
    return options;
  }

  public static Map<String, String> forStream(Settings settings, ZoneId zone) {
    refuse(
        settings,
        AS_OF,
        "applies only to a batch flow. A stream takes starting-version or starting-timestamp.");
    refuse(settings, END, "applies only to a batch flow. Remove it: a stream has no end.");
    return translate(settings, zone);
  }

  /** Delta's names are these in camel case. */
  private static Map<String, String> translate(Settings settings, ZoneId zone) {
    Map<String, String> options = new HashMap<>();
    for (Option<?> option : enabled(settings, OPTIONS)) {
      Object value = settings.get(option);
      options.put(
          CaseFormat.LOWER_HYPHEN.to(CaseFormat.LOWER_CAMEL, option.key()),
          String.valueOf(value instanceof TimeSetting moment ? moment.in(zone) : value));
    }
    return options;
  }

  private static void checkOrder(Settings settings) {
    if (settings.find(ENDING_VERSION).orElse(Long.MAX_VALUE)
        < settings.find(STARTING_VERSION).orElse(0L)) {
      throw settings.invalid(ENDING_VERSION, "is before starting-version.");
    }
    if (settings.has(STARTING_TIMESTAMP)
        && settings.has(ENDING_TIMESTAMP)
        && settings.get(ENDING_TIMESTAMP).isSurelyBefore(settings.get(STARTING_TIMESTAMP))) {
      throw settings.invalid(ENDING_TIMESTAMP, "is before starting-timestamp.");
    }
  }

  private static void exclude(Settings settings, List<Option<?>> some, List<Option<?>> others) {
    for (Option<?> option : enabled(settings, some)) {
      refuse(settings, others, "cannot be given with " + option.key() + ". Keep one of them.");
    }
  }

  private static void refuse(Settings settings, List<Option<?>> options, String reason) {
    OptionChecks.refuse(settings, enabled(settings, options), reason);
  }

  private static List<Option<?>> enabled(Settings settings, List<Option<?>> options) {
    return options.stream()
        .filter(option -> settings.find(option).filter(value -> !value.equals(false)).isPresent())
        .toList();
  }

  private static Option<Long> version(String key) {
    return Option.whole(key, 0, Long.MAX_VALUE);
  }

  private static Option<TimeSetting> time(String key) {
    return Option.text(key).as("time", TimeSetting::parse);
  }

  private static Option<Boolean> flag(String key) {
    return Option.flag(key).orElse(false);
  }
}
