package dev.medallion.framework.internal.job;

import dev.medallion.framework.RunContext;
import org.slf4j.MDC;

/** Labels what a job's threads log with the pipeline, job, run, batch and trace id. */
public final class JobLog {

  private JobLog() {}

  /** Labels the present thread, which must be the job's own. */
  public static void enter(String job, RunContext context) {
    MDC.put("pipeline", context.config().id());
    MDC.put("job", job);
    MDC.put("run", context.runId());
    MDC.put("trace_id", context.traceId());
  }

  /** The same for the thread of a batch, until the result is closed. */
  static MDC.MDCCloseable enterBatch(String job, long batchId, RunContext context) {
    enter(job, context);
    return MDC.putCloseable("batch", Long.toString(batchId));
  }
}
