package dev.medallion.benchmark;

import static org.assertj.core.api.Assertions.assertThatCode;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import java.util.List;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;

final class ResultCheckerTest {
  private static final List<String> RIGHT = List.of("60 DE 2", "60 FR 1");

  @Test
  void rightRowsPassInAnyOrder() {
    assertThatCode(() -> ResultChecker.compare("gold", List.of("60 FR 1", "60 DE 2"), RIGHT))
        .doesNotThrowAnyException();
  }

  @ParameterizedTest
  @CsvSource({
    "60 DE 3;60 FR 1, [60 DE 3] where the generator has [60 DE 2]",
    "60 DE 2, [nothing] where the generator has [60 FR 1]",
    "60 DE 2;60 FR 1;60 FR 1, [60 FR 1] where the generator has [nothing]"
  })
  void changedLostOrDoubledRowFails(String found, String message) {
    assertThatThrownBy(() -> ResultChecker.compare("gold", List.of(found.split(";")), RIGHT))
        .isInstanceOf(BenchmarkException.class)
        .hasMessageContaining(message);
  }
}
