package dev.medallion.framework.internal.metrics;

import java.util.List;

/** The names under which jobs count records. */
public final class CountNames {
  public static final String READ = "read";
  public static final String KEPT = "kept";
  public static final String WRITTEN = "written";
  public static final String DEAD_LETTERS = "dead-letters";

  /** Followed by a rule's name: the records that broke it. */
  public static final String RULE = "rule:";

  /** Records with fields that the schema lacks. */
  public static final String DRIFTED = "unknown-fields";

  /** Followed by a way to refresh a query's table: the batches that took it. */
  public static final String REFRESH = "refresh:";

  public static final String INCREMENTAL_REFRESH = REFRESH + "incremental";
  public static final String FULL_REFRESH = REFRESH + "full";
  public static final List<String> REFRESHES = List.of(INCREMENTAL_REFRESH, FULL_REFRESH);

  /** Rows that came too late for a watermark. */
  public static final String LATE = "late";

  /**
   * The rows that a flow's steps made beyond one for each record, as a join with repeated keys
   * does.
   */
  public static final String MULTIPLIED = "multiplied";

  private CountNames() {}
}
