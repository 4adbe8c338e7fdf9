package dev.medallion.framework;

import java.io.Serializable;

/**
 * Identifies one batch of a stream. A target stores it in the same transaction as the batch's rows,
 * so that a repeated batch is recognised and a lost checkpoint can be restored.
 *
 * @param job the pipeline and job, such as {@code taxi/silver.trips}
 * @param stream the id of the checkpoint; batch numbers compare only within one
 * @param batchId the batch's number, from 0
 * @param position where the batch ends in its source. Store it as it is
 */
public record BatchMark(String job, String stream, long batchId, String position)
    implements Serializable {
  /** Whether a target that holds this batch also holds {@code other}. */
  public boolean covers(BatchMark other) {
    return job.equals(other.job) && stream.equals(other.stream) && batchId >= other.batchId;
  }
}
