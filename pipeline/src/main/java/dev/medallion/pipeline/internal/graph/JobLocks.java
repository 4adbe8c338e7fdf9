package dev.medallion.pipeline.internal.graph;

import dev.medallion.framework.RunContext;
import dev.medallion.framework.internal.checkpoint.JobCheckpoint;
import dev.medallion.framework.internal.checkpoint.WriterLock;
import dev.medallion.framework.internal.table.JobSpec;
import java.util.ArrayList;
import java.util.List;

/**
 * What a command needs beside the pipeline's lock before it changes jobs' tables or checkpoints:
 * the locks of the jobs that a program can also run, and a fence against earlier owners.
 */
public final class JobLocks implements AutoCloseable {
  private final List<WriterLock> held = new ArrayList<>();

  /** Takes the locks, or says who has one. */
  public JobLocks(List<JobSpec> jobs, RunContext context) {
    try {
      for (JobSpec spec : jobs) {
        spec.job(context)
            .ifPresent(
                job -> {
                  if (!(job instanceof WriterLock.UnderPipelineLock)) {
                    held.add(WriterLock.ofJob(job.name(), context));
                  }
                  JobCheckpoint.of(job).fence();
                });
      }
    } catch (Throwable e) {
      close();
      throw e;
    }
  }

  @Override
  public void close() {
    held.forEach(WriterLock::close);
  }
}
