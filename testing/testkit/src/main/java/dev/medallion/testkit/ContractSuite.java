package dev.medallion.testkit;

import static org.assertj.core.api.Assertions.assertThat;

import dev.medallion.framework.ExecutionContext;
import dev.medallion.framework.RunContext;
import dev.medallion.framework.config.Option;
import dev.medallion.framework.config.Problem;
import dev.medallion.framework.config.Settings;
import dev.medallion.framework.config.ValidationResult;
import java.nio.file.Path;
import java.util.List;
import org.junit.jupiter.api.BeforeEach;
import org.junit.jupiter.api.extension.ExtendWith;
import org.junit.jupiter.api.io.TempDir;

/** What the suites of the three contracts share. */
@ExtendWith(SharedResources.class)
public abstract class ContractSuite {
  @SuppressWarnings("NullAway.Init")
  private TestSpark spark;

  @SuppressWarnings("NullAway.Init")
  private Path folder;

  @SuppressWarnings("NullAway.Init")
  private RunContext context;

  @BeforeEach
  final void begin(TestSpark shared, @TempDir Path temporary) {
    spark = shared;
    folder = temporary;
    context = RunContext.start(execution(spark, folder));
  }

  /** Override it to add a vault or Spark settings. */
  protected ExecutionContext execution(TestSpark shared, Path storage) {
    return shared.execution(storage);
  }

  protected final TestSpark spark() {
    return spark;
  }

  /** A folder of this test's own. */
  protected final Path folder() {
    return folder;
  }

  protected final RunContext context() {
    return context;
  }

  static Settings withUnknownKeys(Settings settings) {
    return settings.with(Option.text("no-such-key"), "a").with(Option.text("nor-this-one"), "b");
  }

  static void assertNamesUnknownKeys(ValidationResult result) {
    assertThat(result.errors())
        .extracting(Problem::key)
        .containsExactlyInAnyOrder("no-such-key", "nor-this-one");
  }

  static void assertDescribed(List<Option<?>> options) {
    assertThat(options)
        .allSatisfy(option -> assertThat(option.description()).as(option.key()).isNotBlank());
  }
}
