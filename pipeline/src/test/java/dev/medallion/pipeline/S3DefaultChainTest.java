package dev.medallion.pipeline;

import static org.assertj.core.api.Assertions.assertThat;

import dev.medallion.fixtures.TestS3;
import dev.medallion.testkit.SharedResources;
import dev.medallion.testkit.TestSpark;
import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.Map;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.extension.ExtendWith;
import org.junit.jupiter.api.io.TempDir;
import org.junit.jupiter.api.parallel.Isolated;

/** System properties are in AWS's default chain, and not in Hadoop's own list of providers. */
@Isolated
@ExtendWith(SharedResources.class)
class S3DefaultChainTest {
  @Test
  void storageAndSourceWithoutKeysUseTheDefaultChain(
      TestSpark spark, TestS3 s3, @TempDir Path folder) throws IOException {
    String bucket = s3.newBucket();
    Files.writeString(
        Files.createDirectory(s3.folder(bucket).resolve("in")).resolve("a.csv"), "n\n1\n");
    TestPipeline rig =
        TestPipeline.of(
            spark,
            folder,
            """
        storage = "s3a://%1$s/lake"
        connections.lake { type = s3, bucket = %1$s, endpoint = "%2$s", region = us-east-1 }
        bronze.b.source { connection = lake, prefix = in }
        """
                .formatted(bucket, s3.endpoint()));
    Map<String, String> properties =
        Map.of(
            "aws.accessKeyId",
            String.valueOf(s3.connection(bucket).get("access-key")),
            "aws.secretAccessKey",
            s3.secretKey(),
            "aws.disableEc2Metadata",
            "true");
    properties.forEach(System::setProperty);
    try {
      rig.run();
      Files.writeString(s3.folder(bucket).resolve("in/a.csv"), "n\n1\n2\n");

      assertThat(rig.lines("SELECT n FROM bronze.b")).containsExactly("1");
      assertThat(rig.faults()).singleElement().asString().contains("have changed", "a.csv");
    } finally {
      properties.keySet().forEach(System::clearProperty);
    }
  }
}
