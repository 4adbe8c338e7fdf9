package dev.medallion.framework;

/** What a load does to the rows that the sink already has. */
public enum WriteMode {
  /** Keeps them, and adds. */
  APPEND,
  /** Replaces them all. */
  OVERWRITE,
  /** Replaces those with the same key, and adds the rest. Null keys are equal. */
  UPSERT
}
