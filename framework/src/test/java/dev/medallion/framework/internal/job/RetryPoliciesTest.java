package dev.medallion.framework.internal.job;

import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;
import static org.awaitility.Awaitility.await;

import dev.failsafe.CircuitBreaker;
import dev.medallion.framework.MedallionException;
import dev.medallion.framework.PipelineConfig;
import dev.medallion.framework.config.Settings;
import java.util.concurrent.atomic.AtomicInteger;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;

class RetryPoliciesTest {
  private final RetryPolicies retries =
      new RetryPolicies(
          PipelineConfig.of(
              Settings.parse(
                  "retry.initial-delay = 1ms, circuit-breaker { failure-threshold = 2, reset-timeout = 200ms }")));

  @ParameterizedTest
  @CsvSource({"INVALID, 1", "TRANSIENT, 3", "OUTCOME_UNKNOWN, 3"})
  void onlyWhatMayPassIsTriedAgain(MedallionException.Kind kind, int expected) {
    AtomicInteger attempts = new AtomicInteger();

    assertThatThrownBy(
            () ->
                retries.get(
                    "job",
                    () -> {
                      throw new MedallionException(
                          kind, "attempt " + attempts.incrementAndGet(), null);
                    }))
        .hasMessage("attempt " + expected);
  }

  @Test
  void breakerOpensAtItsThresholdAndClosesAfterATrial() {
    CircuitBreaker<Object> breaker = retries.breaker("job");
    breaker.recordFailure();
    assertThat(breaker.isClosed()).isTrue();
    breaker.recordFailure();
    assertThat(breaker.isOpen()).isTrue();

    await().until(breaker::tryAcquirePermit);
    assertThat(breaker.isHalfOpen()).isTrue();
    breaker.recordSuccess();

    assertThat(breaker.isClosed()).isTrue();
  }
}
