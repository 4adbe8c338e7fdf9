package dev.medallion.benchmark;

import dev.medallion.fixtures.TestDatabase;
import java.io.IOException;
import java.nio.file.Path;
import java.util.List;

/** Runs commands on {@code soak.conf} through {@code bin/medallion}, as an operator would. */
record SoakPipeline(
    JobLauncher launcher,
    EventTopic topic,
    Path folder,
    TestDatabase postgres,
    TestDatabase mysql) {
  MeasuredProcess start(String command, String... flags) throws IOException {
    ProcessBuilder builder =
        launcher.medallion(topic, folder, List.of(command, JobLauncher.FILES + "/soak.conf"));
    builder.command().addAll(List.of(flags));
    builder.environment().put("SOAK_POSTGRES", postgres.jdbcUrl());
    builder.environment().put("SOAK_MYSQL", mysql.jdbcUrl());
    builder.environment().put("SOAK_MYSQL_USER", mysql.user());
    return new MeasuredProcess(command, builder, folder);
  }

  /** Runs a command to its end, and returns its output. */
  String run(String command, String... flags) throws IOException, InterruptedException {
    MeasuredProcess process = start(command, flags);
    process.finish();
    return process.output();
  }

  CheckpointReader checkpoints() {
    return new CheckpointReader(folder.resolve("data/checkpoints"));
  }
}
