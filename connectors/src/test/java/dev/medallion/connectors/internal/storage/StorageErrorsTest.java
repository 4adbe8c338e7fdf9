package dev.medallion.connectors.internal.storage;

import static org.assertj.core.api.Assertions.assertThat;

import dev.medallion.framework.MedallionException;
import java.io.IOException;
import org.apache.hadoop.fs.s3a.S3AUtils;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;
import software.amazon.awssdk.services.s3.model.S3Exception;

/** Replies that Amazon gives and the test server never does, as Hadoop passes them on. */
class StorageErrorsTest {
  @ParameterizedTest
  @CsvSource({
    "400, INVALID, session-token",
    "500, TRANSIENT, Cannot list",
    "501, INVALID, Cannot list",
    "502, TRANSIENT, Cannot list",
    "503, TRANSIENT, Cannot list",
    "504, TRANSIENT, Cannot list"
  })
  void replyIsExplained(int status, MedallionException.Kind kind, String words) {
    IOException failure =
        S3AUtils.translateException(
            "list",
            "s3a://lake/in",
            S3Exception.builder().statusCode(status).message("No").build());

    // A commit to Delta or to a checkpoint meets the same failure, unexplained.
    assertThat(MedallionException.Kind.of(failure)).isEqualTo(kind);
    assertThat(StorageErrors.of("list", "s3a://lake/in", failure))
        .hasMessageContaining(words)
        .returns(kind, MedallionException::kind);
  }
}
