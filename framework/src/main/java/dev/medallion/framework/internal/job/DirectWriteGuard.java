package dev.medallion.framework.internal.job;

import dev.medallion.framework.MedallionException;
import java.util.function.Supplier;
import org.apache.spark.sql.SparkSession;

/**
 * Keeps a subclass from writing the batch that the base class is about to write. Delta refuses any
 * write from a session that has a transaction id without a version.
 */
public final class DirectWriteGuard {
  private static final String TRANSACTION_ID = "spark.databricks.delta.write.txnAppId";

  private DirectWriteGuard() {}

  public static <T> T during(SparkSession spark, String job, Supplier<T> process) {
    spark.conf().set(TRANSACTION_ID, "banned");
    try {
      return process.get();
    } catch (IllegalArgumentException e) {
      if (String.valueOf(e.getMessage()).contains("DELTA_INVALID_IDEMPOTENT_WRITES_OPTIONS")) {
        throw new MedallionException(
            MedallionException.Kind.INVALID,
            job
                + " writes a table in process(). Return the rows instead: BaseStreamingJob writes them, exactly once.",
            e);
      }
      throw e;
    } finally {
      spark.conf().unset(TRANSACTION_ID);
    }
  }
}
