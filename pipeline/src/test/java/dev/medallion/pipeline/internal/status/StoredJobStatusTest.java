package dev.medallion.pipeline.internal.status;

import static org.assertj.core.api.Assertions.assertThat;

import java.util.List;
import java.util.Optional;
import org.junit.jupiter.api.Test;

class StoredJobStatusTest {
  @Test
  void failureThatTheCheckpointShowsTooIsWarnedOfOnce() {
    StoredJobStatus job =
        new StoredJobStatus(
            "bronze.b",
            StoredJobStatus.State.NEEDS_RECOVER,
            Optional.empty(),
            Optional.empty(),
            List.of("Its checkpoint is missing."));

    assertThat(job.troubled("It has failed: its checkpoint is missing.")).isEqualTo(job);
    assertThat(job.troubled("It has failed: the disk is full.").warnings()).hasSize(2);
  }
}
