package dev.medallion.framework.internal;

import static java.nio.charset.StandardCharsets.UTF_8;

import dev.medallion.framework.MedallionException;
import dev.medallion.framework.internal.spark.SparkSessions;
import java.io.FileNotFoundException;
import java.io.IOException;
import java.io.InputStream;
import java.io.OutputStream;
import java.util.Arrays;
import java.util.List;
import java.util.Optional;
import org.apache.hadoop.conf.Configuration;
import org.apache.hadoop.fs.FileContext;
import org.apache.hadoop.fs.FileSystem;
import org.apache.hadoop.fs.Options;
import org.apache.hadoop.fs.Path;
import org.apache.spark.sql.SparkSession;

/** A file or folder in any of Hadoop's file systems, for the small files that Medallion keeps. */
public record Storage(Path path, Configuration hadoop) {
  public static Storage at(String location, SparkSession spark) {
    return new Storage(new Path(location), SparkSessions.hadoop(spark));
  }

  public Storage resolve(String child) {
    return new Storage(new Path(path, child), hadoop);
  }

  public boolean exists() {
    return attempt(files -> files.exists(path));
  }

  /** The file's text, where there is such a file. */
  public Optional<String> read() {
    return attempt(
        files -> {
          try (InputStream in = files.open(path)) {
            return Optional.of(new String(in.readAllBytes(), UTF_8));
          } catch (FileNotFoundException e) {
            if (files.exists(path)) {
              throw e;
            }
            return Optional.empty();
          }
        });
  }

  /** Replaces the file, so that a reader sees the old text or the new. */
  public void write(String text) {
    attempt(
        files -> {
          // An object appears whole, and renaming one would not be atomic.
          Path draft =
              files.getScheme().startsWith("s3")
                  ? path
                  : new Path(path.getParent(), "." + path.getName() + ".tmp");
          try (OutputStream out = files.create(draft, true)) {
            out.write(text.getBytes(UTF_8));
          }
          if (!draft.equals(path)) {
            FileContext.getFileContext(files.getUri(), hadoop)
                .rename(
                    files.makeQualified(draft),
                    files.makeQualified(path),
                    Options.Rename.OVERWRITE);
          }
          return true;
        });
  }

  /** The names in the folder; none where it is absent. */
  public List<String> list() {
    return attempt(
        files ->
            files.exists(path)
                ? Arrays.stream(files.listStatus(path))
                    .map(file -> file.getPath().getName())
                    .toList()
                : List.of());
  }

  public void moveTo(Storage target) {
    attempt(
        files -> {
          if (!files.mkdirs(target.path.getParent()) || !files.rename(path, target.path)) {
            throw new IOException("it cannot be moved to " + target);
          }
          return true;
        });
  }

  @Override
  public String toString() {
    return path.toString();
  }

  private interface Action<T> {
    T on(FileSystem files) throws IOException;
  }

  private <T> T attempt(Action<T> action) {
    try {
      return action.on(path.getFileSystem(hadoop));
    } catch (IOException e) {
      throw new MedallionException(
          Failures.kindOf(e), "Cannot use " + path + ": " + Failures.describe(e), e);
    }
  }
}
