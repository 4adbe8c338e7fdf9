package dev.medallion.framework.internal.commit;

import dev.medallion.framework.DataLoader;
import dev.medallion.framework.Sink;

/** A loader that can check or change more when it knows whose batches it is given. */
public interface JobAwareLoader extends DataLoader {
  /**
   * The loader for one job's consecutive batches. It refuses a batch when the sink lacks an earlier
   * one, or when a later run has taken the job over. A sink that has lost rows reports batch -1 as
   * its last, or none if it is empty.
   */
  default DataLoader forJob() {
    return this;
  }

  /** The loader for a sink that is one table's alone, and so follows that table's schema. */
  DataLoader forMirror();

  static Sink forJob(Sink sink) {
    return sink.loader() instanceof JobAwareLoader aware
        ? new Sink(aware.forJob(), sink.settings())
        : sink;
  }

  static Sink forMirror(Sink sink) {
    return sink.loader() instanceof JobAwareLoader aware
        ? new Sink(aware.forMirror(), sink.settings())
        : sink;
  }
}
