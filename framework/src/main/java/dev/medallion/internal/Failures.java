package dev.medallion.internal;

import java.net.ConnectException;
import java.net.SocketException;
import java.net.SocketTimeoutException;
import java.net.UnknownHostException;
import java.nio.channels.UnresolvedAddressException;
import java.nio.file.FileSystemException;
import java.sql.SQLRecoverableException;
import java.sql.SQLTransientException;
import java.util.List;
import java.util.Objects;
import java.util.Optional;
import java.util.Set;
import java.util.concurrent.TimeoutException;
import java.util.regex.Matcher;
import java.util.regex.Pattern;
import java.util.stream.Stream;
import javax.security.auth.login.LoginException;
import org.apache.spark.SparkException;
import org.apache.spark.SparkThrowable;

/** Turns the exceptions of Spark and its neighbours into a sentence and a kind. */
public final class Failures {
  /** A remedy that the public API gives, which may not depend on the list of remedies. */
  public static final String REFUSED_RECORD_ADVICE =
      "Fix the target, or give the sink dead-letters to set such records aside.";

  private static final int DEEPEST_CAUSE = 32;
  private static final Pattern NOISE =
      Pattern.compile(
          "(?s)( ?SQLSTATE: \\w+.*|; line \\d+ pos \\d+.*|\\n\\s*(==|at |JVM stacktrace|Driver stacktrace).*)$");

  /** By name, since their libraries come only with the connectors. Subclasses count too. */
  private static final Set<String> TRANSIENT_TYPES =
      Set.of(
          "org.apache.spark.sql.delta.DeltaConcurrentModificationException",
          "org.apache.kafka.common.errors.RetriableException",
          "org.apache.hadoop.fs.s3a.AWSServiceThrottledException",
          "org.apache.hadoop.fs.s3a.AWSStatus500Exception",
          "org.apache.hadoop.fs.s3a.AWSNoResponseException",
          "org.apache.hadoop.fs.s3a.HttpChannelEOFException");

  /** Spark gives up on a stage whose executors keep vanishing, with neither a cause nor a code. */
  private static final Pattern LOST_EXECUTORS =
      Pattern.compile(
          "ExecutorLostFailure|the maximum allowable number of times|with indeterminate output");

  /**
   * A writer that wakes after losing its lock can add an entry to the checkpoint before it stops.
   */
  private static final Pattern CHECKPOINT_RACE =
      Pattern.compile(
          "CONCURRENT_STREAM_LOG_UPDATE|Concurrent update to the|Multiple streaming queries are concurrently");

  /** JAAS keeps only the text of what a request for a token has failed with. */
  private static final Pattern TOKEN_ENDPOINT_OUTAGE =
      Pattern.compile("java\\.net\\.(Connect|Socket|NoRouteToHost)|response code (5\\d\\d|429)");

  /** How the clients of Azure and of Google begin the message of a request that was refused. */
  private static final Pattern CLOUD_STATUS =
      Pattern.compile("(?:Operation failed: \"[^\"]*\", )?([45]\\d\\d)\\b");

  /** Marks Medallion's own exceptions, whose messages are shown as they are. */
  public interface WrittenForUsers {}

  private Failures() {}

  /** The failure and its causes, outermost first. */
  public static List<Throwable> chain(Throwable failure) {
    return Stream.iterate(failure, Objects::nonNull, Throwable::getCause)
        .limit(DEEPEST_CAUSE)
        .toList();
  }

  public static <T> Optional<T> find(Throwable failure, Class<T> type) {
    return chain(failure).stream().filter(type::isInstance).map(type::cast).findFirst();
  }

  /** What a user should read: Medallion's own message if there is one, or else the root cause. */
  public static String describe(Throwable failure) {
    List<Throwable> chain = chain(failure);
    for (Throwable each : chain) {
      if (each instanceof WrittenForUsers) {
        return String.valueOf(each.getMessage());
      }
    }
    Throwable root = chain.get(chain.size() - 1);
    String message = root.getMessage();
    if (message == null && chain.stream().anyMatch(ConnectException.class::isInstance)) {
      // Java's HTTP client gives no text, and a cause such as ClosedChannelException.
      return root instanceof UnresolvedAddressException ? "Unknown host" : "Connection failed";
    }
    if (message == null
        || root instanceof FileSystemException
        || root instanceof UnknownHostException) {
      // Their message is a bare name, which only the class explains.
      message = root.getClass().getSimpleName() + (message == null ? "" : ": " + message);
    }
    return Redaction.scrub(
        NOISE
            .matcher(message.strip())
            .replaceFirst("")
            .replaceFirst("^\\[[A-Z_.0-9]+] ", "")
            .strip());
  }

  /** Whether the failure, or a cause of it, is of a type that is known to be transient. */
  public static boolean isTransient(Throwable failure) {
    int status = cloudStatus(failure);
    return status >= 500
        || status == 429
        || status == 408
        || chain(failure).stream().anyMatch(Failures::hasTransientType);
  }

  /** The HTTP status with which Azure or Google storage has refused a request; 0 for none. */
  public static int cloudStatus(Throwable failure) {
    return chain(failure).stream()
        .filter(
            each -> each.getClass().getName().matches(".*\\.(azurebfs|google\\.api\\.client)\\..*"))
        .map(each -> CLOUD_STATUS.matcher(String.valueOf(each.getMessage())))
        .filter(Matcher::lookingAt)
        .mapToInt(status -> Integer.parseInt(status.group(1)))
        .findFirst()
        .orElse(0);
  }

  /**
   * Whether a stream's Delta table has other columns or types than the stream, which reads them
   * once it has started again. Delta misses a change between planning the stream and starting it,
   * and Spark then finds a batch that is too wide.
   */
  public static boolean isDeltaSchemaChange(Throwable failure) {
    return (failure instanceof SparkThrowable spark
            && String.valueOf(spark.getCondition()).startsWith("DELTA_SCHEMA_CHANGED"))
        || (failure instanceof AssertionError
            && String.valueOf(failure.getMessage())
                .startsWith("assertion failed: Invalid batch: "));
  }

  private static boolean hasTransientType(Throwable failure) {
    return failure instanceof SocketException
        || failure instanceof SocketTimeoutException
        || failure instanceof TimeoutException
        || isDeltaSchemaChange(failure)
        || failure instanceof SQLTransientException
        || failure instanceof SQLRecoverableException
        || (failure instanceof LoginException
            && TOKEN_ENDPOINT_OUTAGE.matcher(String.valueOf(failure.getMessage())).find())
        || CHECKPOINT_RACE.matcher(String.valueOf(failure.getMessage())).find()
        || (failure instanceof SparkException
            && LOST_EXECUTORS.matcher(String.valueOf(failure.getMessage())).find())
        || Stream.<Class<?>>iterate(failure.getClass(), Objects::nonNull, Class::getSuperclass)
            .anyMatch(type -> TRANSIENT_TYPES.contains(type.getName()));
  }
}
