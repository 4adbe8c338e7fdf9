package dev.medallion.framework;

import java.util.List;

/**
 * What a load did. A batch that the sink already had counts as success with nothing written.
 *
 * @param recordsFailed rows that the sink refused, which went to the dead letters
 * @param errors some of the reasons for them
 */
public record LoadResult(long recordsWritten, long recordsFailed, List<String> errors) {
  public LoadResult {
    errors = List.copyOf(errors);
  }

  public static LoadResult written(long records) {
    return new LoadResult(records, 0, List.of());
  }

  /** Whether every row was taken. */
  public boolean success() {
    return recordsFailed == 0;
  }
}
