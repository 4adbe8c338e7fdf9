package dev.medallion.framework.internal;

import dev.failsafe.Failsafe;
import dev.failsafe.RetryPolicy;
import dev.failsafe.RetryPolicyBuilder;
import dev.medallion.framework.MedallionException;
import dev.medallion.framework.config.Option;
import dev.medallion.framework.config.Settings;
import java.time.Duration;
import java.util.List;
import java.util.function.Supplier;
import org.slf4j.Logger;
import org.slf4j.LoggerFactory;

/** Retries what may pass. Whatever is retried must look for its own earlier success first. */
public final class Retries {
  private enum Strategy {
    FIXED,
    EXPONENTIAL
  }

  private static final Option<Strategy> STRATEGY =
      Option.choice("strategy", Strategy.class)
          .orElse(Strategy.EXPONENTIAL)
          .describedAs("Whether the delay stays or doubles.");
  private static final Option<Long> ATTEMPTS =
      Option.whole("max-attempts", 1, Integer.MAX_VALUE)
          .orElse(3L)
          .describedAs("Attempts in all, the first included.");
  private static final Option<Duration> DELAY =
      Option.duration("initial-delay")
          .as("duration", Durations::positive)
          .orElse(Duration.ofSeconds(5))
          .describedAs("The wait before the second attempt.");
  private static final Option<Duration> MAX_DELAY =
      Option.duration("max-delay").orElse(Duration.ofSeconds(60)).describedAs("The longest wait.");

  public static final List<Option<?>> OPTIONS = List.of(STRATEGY, ATTEMPTS, DELAY, MAX_DELAY);

  private static final Logger LOG = LoggerFactory.getLogger(Retries.class);
  private static final double JITTER = 0.2;

  private final Settings settings;

  public Retries(Settings settings) {
    this.settings = settings;
  }

  /** Runs {@code action} until it succeeds, fails for good, or the attempts are used up. */
  public <T> T get(String subject, Supplier<T> action) {
    RetryPolicyBuilder<T> policy =
        RetryPolicy.<T>builder()
            .handleIf(failure -> Failures.kindOf(failure) != MedallionException.Kind.INVALID)
            .withMaxAttempts(settings.get(ATTEMPTS).intValue())
            .withJitter(JITTER)
            .onRetryScheduled(
                retry ->
                    LOG.warn(
                        "{}: {} Trying again in {} s.",
                        subject,
                        Failures.describe(retry.getLastException()),
                        retry.getDelay().toSeconds()));
    Duration delay = settings.get(DELAY);
    if (settings.get(STRATEGY) == Strategy.EXPONENTIAL
        && settings.get(MAX_DELAY).compareTo(delay) > 0) {
      policy.withBackoff(delay, settings.get(MAX_DELAY));
    } else {
      policy.withDelay(delay);
    }
    return Failsafe.with(policy.build()).get(action::get);
  }
}
