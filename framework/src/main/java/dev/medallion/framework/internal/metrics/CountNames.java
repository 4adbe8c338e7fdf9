package dev.medallion.framework.internal.metrics;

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

  private CountNames() {}
}
