package dev.medallion.pipeline;

import static org.assertj.core.api.Assertions.assertThat;
import static org.awaitility.Awaitility.await;

import dev.medallion.fixtures.TestKafka;
import dev.medallion.framework.Batch;
import dev.medallion.framework.BatchResult;
import dev.medallion.framework.RunContext;
import dev.medallion.framework.config.Settings;
import dev.medallion.pipeline.internal.status.PipelineStatus;
import dev.medallion.pipeline.internal.status.StoredJobStatus;
import dev.medallion.testkit.SharedResources;
import dev.medallion.testkit.TestSpark;
import java.io.IOException;
import java.net.HttpURLConnection;
import java.nio.file.Files;
import java.nio.file.Path;
import java.time.Duration;
import java.util.ArrayList;
import java.util.List;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.extension.ExtendWith;
import org.junit.jupiter.api.io.TempDir;

@ExtendWith(SharedResources.class)
class StallTest {
  /** Hangs in a batch for as long as a file exists. */
  public static final class Hanging extends UserJobTest.Accounts {
    public Hanging(String name, RunContext context, Settings settings) {
      super(name, context, settings);
    }

    @Override
    protected BatchResult process(Batch batch) {
      await().forever().until(() -> !Files.exists(Path.of(context().config().storage(), "hang")));
      return super.process(batch);
    }
  }

  @Test
  void jobThatHangsShowsInStatusAndBothProbesUntilItGoesOn(
      TestSpark spark, TestKafka kafka, @TempDir Path folder) {
    String topic = kafka.newTopic(1);
    TestPipeline rig =
        TestPipeline.of(
            spark,
            folder,
            "trigger = 100ms, stall-timeout = 1s\njobs.j { class = \"%s\", settings.source = %s }"
                .formatted(Hanging.class.getName(), TestPipeline.kafka(kafka, topic)));
    rig.write("data/hang", "");
    kafka.send(topic, "a:1");

    try (StatusServer server = StatusServer.start(0);
        RunningPipeline ignored =
            new RunningPipeline(
                MedallionPipeline.asConfigured().servedBy(server), rig.execution())) {
      await()
          .atMost(Duration.ofMinutes(1))
          .untilAsserted(
              () -> {
                StoredJobStatus job = PipelineStatus.of(rig.graph()).jobs().get(0);
                assertThat(job.state()).isEqualTo(StoredJobStatus.State.STALLED);
                assertThat(job.warnings().get(0))
                    .contains("no progress for over 1 second, while processing a batch");
                assertThat(probes(server)).containsExactly(503, 503);
              });
      rig.delete("hang");
      await()
          .atMost(Duration.ofMinutes(1))
          .untilAsserted(
              () -> {
                assertThat(probes(server)).containsExactly(200, 200);
                assertThat(PipelineStatus.of(rig.graph()).jobs().get(0).state())
                    .isEqualTo(StoredJobStatus.State.RUNNING);
              });
    }
  }

  private static List<Integer> probes(StatusServer server) throws IOException {
    List<Integer> codes = new ArrayList<>();
    for (String route : List.of("/health/live", "/health/ready")) {
      codes.add(
          ((HttpURLConnection) server.address().resolve(route).toURL().openConnection())
              .getResponseCode());
    }
    return codes;
  }
}
