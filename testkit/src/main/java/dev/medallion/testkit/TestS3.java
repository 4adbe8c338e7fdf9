package dev.medallion.testkit;

import dev.medallion.framework.config.Settings;
import dev.medallion.sandbox.Loopback;
import java.io.IOException;
import java.io.OutputStream;
import java.io.UncheckedIOException;
import java.net.ConnectException;
import java.net.Socket;
import java.nio.file.Files;
import java.nio.file.Path;
import java.time.Duration;
import java.time.Instant;
import java.util.HashMap;
import java.util.Map;
import java.util.Properties;
import java.util.UUID;
import java.util.concurrent.locks.LockSupport;
import org.apache.commons.io.FileUtils;

/**
 * The S3 server of a test run: s3proxy, in a JVM of its own since its servlet API and Spark's
 * exclude each other. It demands signed requests. Each test makes buckets of its own.
 */
@SharedResources.Shared
public final class TestS3 implements AutoCloseable {
  private static final Duration LONGEST_START = Duration.ofMinutes(1);

  private final String accessKey = "key-" + UUID.randomUUID();
  private final String secretKey = UUID.randomUUID().toString();
  private final int port = Loopback.claim(0);
  private final Path home;
  private final Process server;
  private final Thread stopper;

  public TestS3() throws IOException {
    Path classPath = SharedData.project("s3-server/target/classpath");
    if (!Files.exists(classPath)) {
      throw new IllegalStateException(
          "s3proxy is not fetched yet. Run: mvn -pl s3-server generate-resources");
    }
    home = Files.createTempDirectory("medallion-s3");
    Files.writeString(home.resolve("secret"), secretKey);
    server =
        new ProcessBuilder(
                Path.of(System.getProperty("java.home"), "bin", "java").toString(),
                "-Xmx256m",
                "-XX:+UseSerialGC",
                "-XX:TieredStopAtLevel=1",
                "-cp",
                Files.readString(classPath).strip(),
                "org.gaul.s3proxy.Main",
                "--properties",
                writeProperties().toString())
            .redirectErrorStream(true)
            .redirectOutput(home.resolve("log").toFile())
            .start();
    stopper = new Thread(server::destroyForcibly);
    Runtime.getRuntime().addShutdownHook(stopper);
    awaitStart();
  }

  public String endpoint() {
    return "http://" + Loopback.HOST + ":" + port;
  }

  public String secretKey() {
    return secretKey;
  }

  /** Creates a bucket with a name that no other test has, and returns the name. */
  public String newBucket() {
    String name = "bucket-" + UUID.randomUUID();
    try {
      Files.createDirectory(folder(name));
    } catch (IOException e) {
      throw new UncheckedIOException(e);
    }
    return name;
  }

  /** The folder in which the server keeps a bucket's objects, as plain files. */
  public Path folder(String bucket) {
    return home.resolve("buckets").resolve(bucket);
  }

  /**
   * The keys of an {@code s3} source, sink or connection, all but {@code type} and {@code prefix}.
   */
  public Map<String, Object> connection(String bucket) {
    return new HashMap<>(
        Map.of(
            "bucket",
            bucket,
            "endpoint",
            endpoint(),
            "region",
            "us-east-1",
            "access-key",
            accessKey,
            "credential",
            "file:" + home.resolve("secret")));
  }

  /** The settings of an {@code s3} source or sink. */
  public Settings settings(String bucket, String prefix) {
    Map<String, Object> keys = connection(bucket);
    keys.put("prefix", prefix);
    return Settings.of(keys);
  }

  /**
   * What a session, or a pipeline's {@code spark} section, needs for {@code storage} in the bucket.
   */
  public Map<String, String> sparkSettings(String bucket) {
    String prefix = "fs.s3a.bucket." + bucket + ".";
    return Map.of(
        prefix + "endpoint",
        endpoint(),
        prefix + "endpoint.region",
        "us-east-1",
        prefix + "path.style.access",
        "true",
        prefix + "change.detection.version.required",
        "false",
        prefix + "aws.credentials.provider",
        "org.apache.hadoop.fs.s3a.SimpleAWSCredentialsProvider",
        prefix + "access.key",
        accessKey,
        prefix + "secret.key",
        secretKey);
  }

  @Override
  public void close() {
    server.destroyForcibly().onExit().join();
    Runtime.getRuntime().removeShutdownHook(stopper);
    FileUtils.deleteQuietly(home.toFile());
  }

  private Path writeProperties() throws IOException {
    Properties properties = new Properties();
    properties.putAll(
        Map.of(
            "s3proxy.endpoint",
            endpoint(),
            "s3proxy.authorization",
            "aws-v2-or-v4",
            "s3proxy.identity",
            accessKey,
            "s3proxy.credential",
            secretKey,
            "jclouds.provider",
            "filesystem",
            "jclouds.identity",
            "unused",
            "jclouds.credential",
            "unused",
            "jclouds.filesystem.basedir",
            Files.createDirectory(home.resolve("buckets")).toString()));
    Path file = home.resolve("s3proxy.properties");
    try (OutputStream out = Files.newOutputStream(file)) {
      properties.store(out, null);
    }
    return file;
  }

  private void awaitStart() throws IOException {
    Instant deadline = Instant.now().plus(LONGEST_START);
    while (true) {
      try {
        new Socket(Loopback.HOST, port).close();
        return;
      } catch (ConnectException notYet) {
        if (!server.isAlive() || Instant.now().isAfter(deadline)) {
          String log = Files.readString(home.resolve("log"));
          close();
          throw new IOException("s3proxy did not start:\n" + log, notYet);
        }
        LockSupport.parkNanos(Duration.ofMillis(50).toNanos());
      }
    }
  }
}
