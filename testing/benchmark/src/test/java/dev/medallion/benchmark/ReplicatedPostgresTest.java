package dev.medallion.benchmark;

import static org.assertj.core.api.Assertions.assertThat;
import static org.awaitility.Awaitility.await;

import dev.medallion.fixtures.ReplicatedPostgres;
import java.io.IOException;
import java.nio.file.Path;
import java.time.Duration;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;

final class ReplicatedPostgresTest {
  @Test
  void promotedStandbyHasWhatWasReplicatedAndLacksTheRest(@TempDir Path folder) throws IOException {
    try (ReplicatedPostgres postgres = new ReplicatedPostgres(folder)) {
      postgres.execute("CREATE TABLE t AS SELECT 1 AS n");
      await()
          .atMost(Duration.ofMinutes(1))
          .until(
              () ->
                  postgres
                          .lines(
                              "SELECT 1 FROM pg_stat_replication WHERE flush_lsn >= pg_current_wal_insert_lsn()")
                          .size()
                      == 1);
      postgres.cutReplication();
      postgres.execute("INSERT INTO t VALUES (2)");

      postgres.failOver();

      postgres.execute("INSERT INTO t VALUES (3)");
      assertThat(postgres.lines("SELECT n FROM t")).containsExactly("1", "3");
    }
  }
}
