package dev.medallion.framework.internal.source;

import dev.medallion.framework.RunContext;

/**
 * How a flow learns of the fields that its source's schema lacks. Only a flow asks for the column,
 * since a program that loads a source's rows as they are would find it in its sink.
 */
public final class UnknownFieldNames {
  /** A record's unknown fields, with commas between them. */
  public static final String COLUMN = "_unknown_field_names";

  private static final String WANTED = "medallion.unknownFieldNames";

  private UnknownFieldNames() {}

  /** The same run, in which a source that decodes adds {@link #COLUMN}. */
  public static RunContext requestedIn(RunContext context) {
    return context.withSparkSetting(WANTED, "true");
  }

  public static boolean areRequested(RunContext context) {
    return context.spark().conf().get(WANTED, "false").equals("true");
  }
}
