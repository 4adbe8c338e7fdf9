package dev.medallion.framework.internal.job;

import dev.medallion.internal.Failures;
import java.util.stream.Collectors;

/** Says what to do about the failures that Spark and Delta report in their own terms. */
final class FailureExplainer {
  private FailureExplainer() {}

  static String explain(String job, Throwable failure) {
    String cause = Failures.describe(failure);
    String all =
        Failures.chain(failure).stream().map(String::valueOf).collect(Collectors.joining("\n"));
    String rebuild = "`medallion rebuild FILE " + job + "`";
    boolean readsALayer = job.startsWith("silver.") || job.startsWith("gold.");
    if (readsALayer
        && (all.contains("DELTA_SOURCE_IGNORE_DELETE")
            || all.contains("DELTA_SOURCE_TABLE_IGNORE_CHANGES"))) {
      return "something else has deleted or changed rows of the table that it reads. Run "
          + rebuild
          + " to compute it from what is there now.";
    }
    if (readsALayer
        && (all.contains("FAILED_READ_FILE.FILE_NOT_EXIST")
            || all.contains("DELTA_MISSING_FILES_UNEXPECTED_VERSION"))) {
      return "files that it had not yet read are gone, most likely to a VACUUM with a short retention. Run "
          + rebuild
          + ". ("
          + cause
          + ")";
    }
    if (all.contains("OffsetOutOfRangeException")
        || all.contains("KAFKA_DATA_LOSS")
        || all.contains("Some data may have been lost")) {
      return "Kafka no longer has records that it had yet to read. `medallion recover FILE --dry-run` says which. ("
          + cause
          + ")";
    }
    if (job.startsWith("gold.")
        && (all.contains("SparkArithmeticException") || all.contains("CAST_INVALID_INPUT"))) {
      return "its query fails on some rows: "
          + cause.split("\\. ")[0]
          + ". Write it with try_divide or try_cast, and run "
          + rebuild
          + ".";
    }
    if (all.contains("No space left on device")) {
      return "the disk is full. Free some space and run again; nothing is lost. (" + cause + ")";
    }
    if (Failures.find(failure, OutOfMemoryError.class).isPresent()) {
      return "Java ran out of memory. Give it more, or lower the job's limit on a batch, and run again; nothing is lost.";
    }
    return cause;
  }
}
