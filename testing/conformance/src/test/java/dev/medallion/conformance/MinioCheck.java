package dev.medallion.conformance;

import static org.assertj.core.api.Assertions.assertThat;

import dev.medallion.sandbox.Loopback;
import dev.medallion.testkit.SharedResources;
import dev.medallion.testkit.TestSpark;
import java.io.IOException;
import java.net.URI;
import java.nio.file.Path;
import java.util.Map;
import java.util.UUID;
import java.util.stream.Stream;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.extension.ExtendWith;
import org.junit.jupiter.api.io.TempDir;
import software.amazon.awssdk.auth.credentials.AwsBasicCredentials;
import software.amazon.awssdk.auth.credentials.StaticCredentialsProvider;
import software.amazon.awssdk.core.checksums.RequestChecksumCalculation;
import software.amazon.awssdk.core.sync.RequestBody;
import software.amazon.awssdk.regions.Region;
import software.amazon.awssdk.services.s3.S3Client;
import software.amazon.awssdk.services.s3.model.S3Object;

/** MinIO holds a pipeline's source, tables, checkpoints, lock and publication. */
@ExtendWith(SharedResources.class)
class MinioCheck {
  private static final String USER = "conformance";
  private static final String BUCKET = "lake";
  private static final String PASSWORD = UUID.randomUUID().toString();

  private final String listener = Loopback.HOST + ":" + Loopback.claim(0);

  @Test
  void pipelineLivesInABucketAndRecoversItsCheckpoints(TestSpark spark, @TempDir Path folder)
      throws IOException {
    Map<String, String> environment =
        Map.of(
            "HOME",
            folder.toString(),
            "MINIO_ROOT_USER",
            USER,
            "MINIO_ROOT_PASSWORD",
            PASSWORD,
            "MINIO_UPDATE",
            "off",
            "MINIO_BROWSER",
            "off");
    try (ToolProcess server =
            new ToolProcess(
                environment,
                "minio-server/bin/minio",
                "server",
                "--address",
                listener,
                folder.resolve("objects"));
        S3Client s3 = client()) {
      server.awaitThat(() -> s3.createBucket(request -> request.bucket(BUCKET)) != null);
      PipelineFolder pipeline =
          new PipelineFolder(spark, folder)
              .define(
                  """
          storage = "s3a://lake/tables"
          connections.lake { type = s3, bucket = lake, endpoint = "http://%s", region = us-east-1, access-key = %s, credential = "file:password" }
          bronze.sales.source { connection = lake, prefix = landing, format = csv }
          silver.sales {
            from = bronze.sales, schema = "id INT, total INT", dedupe.key = [id]
            publish.export { connection = lake, prefix = export, format = json, columns = [id] }
          }
          gold.totals { from = silver.sales, aggregates = ["sum(total) AS total"] }
          """
                      .formatted(listener, USER));
      pipeline.write("password", PASSWORD);
      s3.putObject(
          request -> request.bucket(BUCKET).key("landing/a b+c.csv"),
          RequestBody.fromString("id,total\n1,10\n2,20\n"));
      pipeline.run();
      keys(s3, "tables/checkpoints/")
          .forEach(key -> s3.deleteObject(request -> request.bucket(BUCKET).key(key)));
      s3.putObject(
          request -> request.bucket(BUCKET).key("landing/d.csv"),
          RequestBody.fromString("id,total\n2,20\n3,30\n"));
      assertThat(pipeline.attempt("run", "--available-now").err()).contains("medallion recover");
      pipeline.succeed("recover");
      pipeline.run();

      assertThat(pipeline.succeed("query", "SELECT total FROM gold.totals", "--format=csv").lines())
          .containsExactly("total", "60");
      assertThat(
              keys(s3, "export/")
                  .filter(key -> !key.matches(".*/[_.].*|.*/"))
                  .flatMap(
                      key ->
                          s3.getObjectAsBytes(request -> request.bucket(BUCKET).key(key))
                              .asUtf8String()
                              .lines()))
          .containsExactlyInAnyOrder("{\"id\":1}", "{\"id\":2}", "{\"id\":3}");
      pipeline.succeed("maintain");
      pipeline.succeed("audit");
    }
  }

  private static Stream<String> keys(S3Client s3, String prefix) {
    return s3.listObjectsV2(request -> request.bucket(BUCKET).prefix(prefix)).contents().stream()
        .map(S3Object::key);
  }

  private S3Client client() {
    return S3Client.builder()
        .endpointOverride(URI.create("http://" + listener))
        .region(Region.US_EAST_1)
        .forcePathStyle(true)
        .requestChecksumCalculation(RequestChecksumCalculation.WHEN_REQUIRED)
        .credentialsProvider(
            StaticCredentialsProvider.create(AwsBasicCredentials.create(USER, PASSWORD)))
        .build();
  }
}
