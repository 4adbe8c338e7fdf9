package dev.medallion.internal;

import static org.assertj.core.api.Assertions.assertThat;

import dev.medallion.framework.MedallionException;
import java.net.ConnectException;
import java.nio.channels.ClosedChannelException;
import java.nio.channels.UnresolvedAddressException;
import org.apache.spark.ExecutorLostFailure;
import org.apache.spark.SparkException;
import org.junit.jupiter.api.Test;
import scala.Option;

class FailuresTest {
  @Test
  void connectionThatFailsWithoutATextIsDescribedInWords() {
    assertThat(Failures.describe(new ConnectException().initCause(new ClosedChannelException())))
        .isEqualTo("Connection failed");
    assertThat(
            Failures.describe(new ConnectException().initCause(new UnresolvedAddressException())))
        .isEqualTo("Unknown host");
    assertThat(Failures.describe(new ConnectException("Connection refused")))
        .isEqualTo("Connection refused");
  }

  @Test
  void stageThatLostItsExecutorsMayPassAndAnotherMayNot() {
    String lost = new ExecutorLostFailure("1", true, Option.empty()).toErrorString();

    assertThat(
            MedallionException.Kind.of(
                new SparkException("Job aborted due to stage failure: " + lost)))
        .isEqualTo(MedallionException.Kind.TRANSIENT);
    assertThat(MedallionException.Kind.of(new SparkException("Task not serializable")))
        .isEqualTo(MedallionException.Kind.INVALID);
  }
}
