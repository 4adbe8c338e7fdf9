package dev.medallion.cli.output;

import static org.assertj.core.api.Assertions.assertThat;

import dev.medallion.framework.JobStatus;
import java.time.Duration;
import java.util.List;
import java.util.Map;
import java.util.Optional;
import java.util.OptionalLong;
import org.junit.jupiter.api.Test;

class ProgressDisplayTest {
  @Test
  void barFollowsFinishedJobsAndTheBacklog() {
    List<JobStatus> jobs =
        List.of(
            new JobStatus(
                "bronze.b",
                JobStatus.State.RUNNING,
                1,
                Map.of("read", 1000L),
                OptionalLong.of(1000),
                Optional.empty()),
            new JobStatus(
                "silver.s",
                JobStatus.State.WAITING,
                0,
                Map.of(),
                OptionalLong.empty(),
                Optional.empty()));

    assertThat(ProgressDisplay.bar(jobs, Duration.ofSeconds(65)))
        .isEqualTo("[######------------------] 1:05  bronze.b 1,000");
  }
}
