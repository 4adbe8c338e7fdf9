package dev.medallion.framework.internal;

import dev.medallion.framework.MedallionException;
import dev.medallion.internal.Failures;
import java.util.Comparator;
import java.util.Optional;
import java.util.regex.Matcher;
import java.util.regex.Pattern;
import java.util.stream.Stream;

/**
 * Each failure whose message names a remedy, with that remedy. The place that finds the failure
 * states its cause.
 *
 * <p>The build fails for a constant that no test names in {@code @TestsRemedy}, and for a message
 * elsewhere that names a command. A remedy may have {@code %s} for values. In {@code `medallion
 * rebuild FILE TABLE`} the job that fails puts its own name, and {@link RemedyArguments} the path.
 */
public enum Remedy {
  // Checkpoints
  CHECKPOINT_MISSING(Advice.RECOVER),
  CHECKPOINT_DAMAGED(Advice.RECOVER),
  CHECKPOINT_BEHIND_TARGET(Advice.RECOVER),
  CHECKPOINT_NOT_RESTORABLE(Advice.REBUILD),
  PIPELINE_RENAMED("Restore the name, or choose another storage."),
  REBUILD_INTERRUPTED("Run `medallion rebuild FILE %s` again."),
  REBUILD_UNFINISHED(
      "`medallion rebuild FILE %s` finishes it, and `medallion rebuild FILE --abort` cancels it."),

  // Targets and edits
  TARGET_BEHIND_CHECKPOINT(Advice.REBUILD),
  TABLE_RESTORED(Advice.REBUILD),
  TABLE_RESTORED_BY_TIME("Restore it again, by version."),
  TABLE_EMPTIED(Advice.REBUILD),
  TABLE_REPLACED(Advice.REBUILD),
  TABLE_CHANGED_BY_OTHERS(Advice.REBUILD),
  SETTINGS_EDITED(Advice.REBUILD),
  REBUILD_WOULD_DOUBLE(
      "Drop its target table or folder first, or give it another. Nothing was changed."),

  // Renames
  JOB_RENAMED("If it is the same job, add %s. If it is another, delete the folder %s."),
  RENAME_ONTO_EXISTING("Remove its renamed-from."),
  RENAME_PENDING("`medallion run FILE` carries that out first."),

  // Sources

  SOURCE_REPLACED(Advice.REBUILD),
  INPUT_CHANGED_BY_OTHERS(
      "Run `medallion rebuild FILE TABLE` to compute it from what is there now."),
  INPUT_VACUUMED(Advice.REBUILD),

  // Schemas
  LAYOUT_CHANGED(Advice.REBUILD),

  // Kafka
  RECORDS_EXPIRED(
      "To go on without them, run `medallion recover FILE --accept-loss`, which records the gap."),

  LISTED_TOPIC_DELETED("If it was retired, remove it from topics."),

  // Files and Delta sinks
  FILE_CHANGED(
      "Set on-change = ignore in its source, or on-change = reread to read all of it again. Its earlier rows stay even in a rebuild, so silver then needs dedupe or changes."),
  FILE_CHANGED_UNDER_JOB(
      "To start over from the files that are there now, run `medallion rebuild FILE TABLE`. Or set on-change = ignore in its source."),
  FILE_TYPES_CONFLICT("Write the file again with the earlier type, or move it out of the source."),
  FILE_LACKS_COLUMN("A column that files may lack belongs in optional-columns."),
  NANOSECONDS_CUT("Set extra-digits = round to cut them."),
  SINK_FOLDER_HAS_OTHER_FILES("Move it away, or choose a folder of the sink's own."),
  SINK_LEDGER_DAMAGED(
      "Restore it, or else drop the sink's folder and run `medallion rebuild FILE TABLE`."),
  DELTA_SINK_LACKS_COLUMN("Set merge-schema to add it, or leave it out of the rows."),
  DELTA_SINK_TYPE_DIFFERS("Cast it in a map step."),
  DELTA_SINK_PARTITIONS_DIFFER("Remove the key, or write to a new table."),

  // Any sink
  RECORD_REFUSED(Failures.REFUSED_RECORD_ADVICE),

  // Databases
  DATABASE_ROWS_LOST(
      Advice.REBUILD
          + " If others delete or update its rows on purpose, set verify-rows = false instead."),
  DATABASE_NEEDS_ALTER("Have its owner run this, and run the pipeline again: %s;"),
  DATABASE_TIMEOUT(
      "If it needs longer, raise the connection's timeout, or the server's own limit."),
  DATABASE_VALUE_UNREADABLE("Fix the value, or read a query that casts the column to text."),
  INCREMENTAL_OVERFLOW("Set incremental-overflow = reread to read them all again."),
  INCREMENTAL_COLUMN_CHANGED(
      "Change it back. To read everything again, add a job with another name."),

  // A database's log
  CAPTURE_NEEDS_SETUP("Have the database's administrator run this, and run the pipeline again: %s"),
  CAPTURE_LOG_LOST(
      "Run `medallion recover FILE --accept-loss`. The next run then takes a new snapshot, which also removes the rows that were deleted meanwhile."),
  CAPTURE_HOLDS_LOG(
      "Run the pipeline or, if it is retired, free the log with `medallion drop-slot FILE`."),
  CAPTURE_KEY_DIFFERS(
      "Set changes.key = %s. If the table has rows already, also run `medallion rebuild FILE TABLE`."),
  // Formats and silver
  RECORD_HAS_SEVERAL_EVENTS("For a record of several events, set split-records = true."),
  TOMBSTONE_NAMES_NO_ROW(
      "If the Kafka key identifies a row, set changes.key = [_raw_key] and run `medallion rebuild FILE TABLE`. Otherwise set changes.tombstones = ignore."),
  TOMBSTONE_MAY_HIT_ANOTHER_ROW(
      "If those were exceptions, set changes.tombstones = delete and run `medallion replay FILE %s`."),
  LOG_POSITION_WENT_BACK(
      "If the new server lacked transactions that were captured, take a new snapshot into a new topic, read that in a new bronze table, name it in from, and run `medallion rebuild FILE TABLE`."),

  // Gold and SQL tables
  KEY_NOT_UNIQUE("Correct the input rows or the key, and run again."),
  QUERY_FAILS_ON_ROWS(
      "Write it with try_divide or try_cast, and run `medallion rebuild FILE TABLE`."),

  // Commands
  AUDIT_UNBALANCED(
      "`medallion rebuild FILE TABLE` recomputes that table and everything downstream of it."),
  FORGET_INTERRUPTED("Run the same `medallion forget FILE` command again."),
  REBUILD_WOULD_LOSE_ROWS("To go on without those rows, run the command again with --accept-loss."),
  KEYSTORE_MISSING("\"medallion secret set NAME\" creates it."),

  // The process
  ALREADY_RUNNING(
      "Stop that process first. If it has died on another machine, its lock expires within %s seconds."),
  DISK_FULL("Free some space and run again; nothing is lost."),
  OUT_OF_MEMORY(
      "Give it more heap, as with JAVA_OPTS=-Xmx8g, or lower the job's max-offsets-per-trigger, max-files-per-trigger or max-bytes-per-trigger, and run again; nothing is lost.");

  /** The remedies that several failures share. */
  private static final class Advice {
    static final String RECOVER =
        "Run `medallion recover FILE`, which restores the checkpoint without losing or duplicating rows.";
    static final String REBUILD = "Run `medallion rebuild FILE TABLE`.";
  }

  /**
   * A remedy as it stands in a message.
   *
   * @param cause the text before it
   */
  public record Mention(Remedy remedy, String cause, String advice) {}

  private static final Pattern COMMAND = Pattern.compile("medallion (\\w+)");

  private final String advice;

  Remedy(String advice) {
    this.advice = advice;
  }

  /** Puts a job's name into the remedy of a message about that job. */
  public static String naming(String job, String message) {
    // These targets may hold others' rows, so a rebuild does not clear them.
    String first =
        job.startsWith("flows.")
            ? " (if it appends, drop its target table or folder first)"
            : job.startsWith("jobs.") ? " (drop its target table or folder first)" : "";
    return message.replace("rebuild FILE TABLE`", "rebuild FILE " + job + "`" + first);
  }

  /**
   * Says that a job's file has changed. Only bronze has a layer after it that can drop the rows
   * which are read twice.
   */
  public static String explainChangedFile(String job, String cause) {
    return naming(
        job, (job.startsWith("bronze.") ? FILE_CHANGED : FILE_CHANGED_UNDER_JOB).explain(cause));
  }

  /** The last remedy in a message. Of those that share their advice, it may give any. */
  public static Optional<Mention> mentionIn(String message) {
    return Stream.of(values())
        .flatMap(
            remedy ->
                remedy
                    .pattern()
                    .matcher(message)
                    .results()
                    .map(
                        found ->
                            new Mention(
                                remedy, message.substring(0, found.start()), found.group())))
        .max(
            Comparator.<Mention>comparingInt(
                    found -> found.cause().length() + found.advice().length())
                .thenComparingInt(found -> found.advice().length()));
  }

  /** Whether other failures have the same advice, so that a message does not tell them apart. */
  public boolean isShared() {
    return Stream.of(values()).anyMatch(other -> other != this && other.advice.equals(advice));
  }

  /** Whether it is for a fault of a checkpoint, a setting or a whole table, and never of a row. */
  public boolean isStructural() {
    return advice.equals(Advice.RECOVER) || advice.equals(Advice.REBUILD);
  }

  /** Matches the advice with any values, and after {@link #naming}. */
  private Pattern pattern() {
    String text =
        Pattern.quote(advice)
            .replace("FILE TABLE`", "FILE \\E[^`\\s]+`(?: \\([a-z, ]+\\))?\\Q")
            .replace("%s\\E", "\\E(?s:.+)")
            .replace("%s", "\\E[^\\n]+?\\Q");
    return Pattern.compile(text + "(?!\\S)");
  }

  /** The command that it names, such as {@code recover}; empty where it names none. */
  public String command() {
    Matcher command = COMMAND.matcher(advice);
    return command.find() ? command.group(1) : "";
  }

  /** The cause, which ends a sentence, and then the remedy. */
  public String explain(String cause, Object... values) {
    return cause + " " + advice.formatted(values);
  }

  public MedallionException failure(String cause, Object... values) {
    return new MedallionException(explain(cause, values));
  }
}
