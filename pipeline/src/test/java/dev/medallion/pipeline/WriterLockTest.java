package dev.medallion.pipeline;

import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import dev.medallion.fixtures.TestS3;
import dev.medallion.framework.RunContext;
import dev.medallion.framework.internal.checkpoint.CheckpointRoot;
import dev.medallion.framework.internal.checkpoint.LockOwner;
import dev.medallion.framework.internal.checkpoint.WriterLock;
import dev.medallion.framework.internal.storage.StoragePath;
import dev.medallion.internal.Json;
import dev.medallion.testkit.SharedResources;
import dev.medallion.testkit.TestSpark;
import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.List;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.extension.ExtendWith;
import org.junit.jupiter.api.io.TempDir;

@ExtendWith(SharedResources.class)
class WriterLockTest {
  @TempDir private Path folder;

  @Test
  void secondWriterIsRefusedOnS3AndTablesLiveThere(TestSpark spark, TestS3 s3) {
    String bucket = s3.newBucket();
    TestPipeline rig =
        TestPipeline.of(
            spark,
            folder,
            "storage = \"s3://%s/lake\"\nconnections.lake = %s { type = s3 }\nbronze.b.source { type = file, path = in.csv }\nsilver.s { from = bronze.b, schema = \"n INT\" }\ngold.g { from = silver.s, aggregates = \"sum(n) AS n\" }"
                .formatted(bucket, Json.write(s3.connection(bucket))));
    rig.write("in.csv", "n\n1\n2\n");
    StoragePath claim = new CheckpointRoot(rig.graph().context()).resolve("claim");
    assertThat(List.of(claim.createIfAbsent("first"), claim.createIfAbsent("second")))
        .containsExactly(true, false);
    try (WriterLock ignored = WriterLock.ofPipeline(rig.graph().context())) {
      assertThatThrownBy(rig::run).hasMessageContaining("already running");
    }

    rig.run();

    assertThat(rig.lines("SELECT n FROM gold.g")).containsExactly("3");
    assertThat(s3.folder(bucket).resolve("lake/checkpoints/gold.g/manifest.json")).exists();
    // Delta writes this through a client of its own, outside the run's session.
    assertThat(s3.folder(bucket).resolve("lake/gold/g/_delta_log/%020d.crc".formatted(0))).exists();
  }

  @Test
  void holderThatDiedHereDoesNotDelayARestartAndElsewhereItsLeaseRunsOut(TestSpark spark)
      throws Exception {
    RunContext context = spark.context(folder);
    LockOwner self;
    try (WriterLock ignored = WriterLock.ofPipeline(context)) {
      self = WriterLock.holder(context).orElseThrow();
    }
    Process ended =
        new ProcessBuilder(
                Path.of(System.getProperty("java.home"), "bin", "java").toString(), "-version")
            .start();
    ended.waitFor();
    long later = System.currentTimeMillis() + 60_000;

    assertThat(
            heldBy(
                context, new LockOwner(1, self.host(), ended.pid(), self.started(), "etl", later)))
        .isFalse();
    assertThat(heldBy(context, new LockOwner(1, "elsewhere", 1, 0, "etl", later))).isTrue();
    assertThat(heldBy(context, new LockOwner(1, "elsewhere", 1, 0, "etl", 1))).isFalse();
  }

  private boolean heldBy(RunContext context, LockOwner holder) throws IOException {
    Files.writeString(folder.resolve("checkpoints/lock/1"), Json.write(holder));
    return WriterLock.holder(context).isPresent();
  }
}
