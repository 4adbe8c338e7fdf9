package dev.medallion.framework.internal.spark;

import static org.assertj.core.api.Assertions.assertThatThrownBy;

import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;

class SupportedVersionsTest {
  @ParameterizedTest
  @CsvSource(
      delimiter = '|',
      value = {
        "25|4.1.4|4.4.1|Java 17 or 21, and found Java 25",
        "17|4.0.1|4.4.1|Spark 4.1, and found Spark 4.0.1",
        "21|4.10.0|4.4.1|Spark 4.1, and found Spark 4.10.0",
        "21|4.1.2|4.1.0|Delta Lake 4.4, and found Delta Lake 4.1.0",
        "17|4.1.4|''|Delta Lake 4.4, and found none"
      })
  void otherVersionsAreRefusedInOneSentence(int java, String spark, String delta, String message) {
    assertThatThrownBy(() -> SupportedVersions.check(java, spark, delta))
        .hasMessage("Medallion needs " + message + ".");
  }
}
