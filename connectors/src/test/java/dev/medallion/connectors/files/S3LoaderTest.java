package dev.medallion.connectors.files;

import dev.medallion.framework.DataLoader;
import dev.medallion.framework.config.Settings;
import dev.medallion.testkit.LoaderSuite;
import dev.medallion.testkit.TestS3;
import org.apache.spark.sql.Dataset;
import org.apache.spark.sql.Row;
import org.junit.jupiter.api.BeforeEach;

class S3LoaderTest extends LoaderSuite {
  private TestS3 s3;
  private String bucket;

  @BeforeEach
  void makeBucket(TestS3 server) {
    s3 = server;
    bucket = s3.newBucket();
  }

  @Override
  protected DataLoader loader() {
    return new S3Loader();
  }

  @Override
  protected Settings newSink() {
    return s3.settings(bucket, "out");
  }

  @Override
  protected Dataset<Row> contents(Settings sink) {
    return spark()
        .session()
        .read()
        .schema(SCHEMA)
        .parquet(s3.folder(bucket).resolve("out").toString());
  }

  @Override
  protected Settings brokenSink() {
    return s3.settings("no-such-bucket", "out");
  }
}
