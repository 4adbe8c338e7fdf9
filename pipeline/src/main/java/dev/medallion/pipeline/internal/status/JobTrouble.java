package dev.medallion.pipeline.internal.status;

import dev.medallion.framework.RunContext;
import dev.medallion.framework.internal.checkpoint.CheckpointRoot;
import dev.medallion.framework.internal.checkpoint.LockOwner;
import dev.medallion.framework.internal.storage.StoragePath;
import dev.medallion.internal.Json;
import java.util.Optional;

/**
 * What keeps a job of a running process from making progress. It is stored beside the lock, for
 * {@code status}.
 *
 * @param run the run that it holds for
 */
record JobTrouble(int formatVersion, String run, String message) {
  static void store(String job, Optional<String> message, RunContext context) {
    StoragePath file = file(job, context);
    message.ifPresentOrElse(
        text -> file.write(Json.write(new JobTrouble(1, context.runId(), text))), file::delete);
  }

  static Optional<String> read(String job, LockOwner holder, RunContext context) {
    return file(job, context)
        .read()
        .map(text -> Json.read(text, JobTrouble.class))
        .filter(trouble -> trouble.run().equals(holder.run()))
        .map(JobTrouble::message);
  }

  private static StoragePath file(String job, RunContext context) {
    return new CheckpointRoot(context).resolve("lock").resolve("trouble-" + job);
  }
}
