package dev.medallion.framework.internal.delta;

import dev.medallion.framework.BatchMark;
import dev.medallion.framework.MedallionException;
import dev.medallion.framework.internal.spark.ScalaConverters;
import dev.medallion.internal.Json;
import java.util.Map;
import java.util.Optional;
import org.apache.spark.sql.SparkSession;
import org.apache.spark.sql.delta.actions.CommitInfo;

/**
 * How a Delta commit records its batch. The transaction id makes a repeated batch harmless, and
 * outlives the log; the commit's user metadata holds the position, which restores a checkpoint.
 */
public final class DeltaMarks {
  private static final int FORMAT = 1;
  private static final String FORMAT_KEY = "medallion";

  private static final String REPLAY = "replay";

  private DeltaMarks() {}

  /**
   * The mark of a replay into the table of {@code job}, which stood at {@code version} before it.
   */
  public static BatchMark replay(String job, long version) {
    return new BatchMark(job + "/" + REPLAY, REPLAY, version, REPLAY);
  }

  /** False for the commit that took a replay back, which has no position. */
  static boolean isReplay(BatchMark mark) {
    return mark.position().equals(REPLAY);
  }

  /** The value for Delta's {@code txnAppId}. */
  public static String appId(BatchMark mark) {
    return prefix(mark.job()) + mark.stream();
  }

  /** The value for Delta's {@code userMetadata}. */
  public static String userMetadata(BatchMark mark) {
    return Json.write(Map.of(FORMAT_KEY, FORMAT, "mark", mark));
  }

  /**
   * The last batch that {@code job} committed to a table. Its position is empty if the log has lost
   * it.
   */
  public static Optional<BatchMark> last(SparkSession spark, String location, String job) {
    ManagedTable table = new ManagedTable(spark, location);
    return table
        .lastMark(job)
        .filter(mark -> !table.isEmptied(job))
        .flatMap(
            mark ->
                table.marks().foreignChanges(job).contains("RESTORE")
                    ? table.marks().lastHeld(job)
                    : Optional.of(mark));
  }

  static String prefix(String job) {
    return FORMAT_KEY + ":" + job + ":";
  }

  static Optional<BatchMark> read(CommitInfo commit) {
    return ScalaConverters.optional(commit.userMetadata())
        .filter(text -> text.startsWith("{") && text.contains("\"" + FORMAT_KEY + "\":"))
        .map(Json::tree)
        .filter(json -> json.has("mark"))
        .map(
            json -> {
              if (json.path(FORMAT_KEY).asInt() > FORMAT) {
                throw new MedallionException(
                    "A newer Medallion wrote to this table. Upgrade to go on.");
              }
              return Json.read(json.get("mark").toString(), BatchMark.class);
            });
  }
}
