package dev.medallion.internal;

import static org.assertj.core.api.Assertions.assertThat;

import dev.medallion.framework.MedallionException;
import org.apache.spark.ExecutorLostFailure;
import org.apache.spark.SparkException;
import org.junit.jupiter.api.Test;
import scala.Option;

class FailuresTest {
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
