package dev.medallion.extensions.gcs.internal;

import dev.medallion.framework.internal.spark.FileSystemClasses;
import java.io.IOException;
import java.io.UncheckedIOException;
import java.net.URL;
import java.util.Collections;
import java.util.Enumeration;
import java.util.List;
import java.util.Map;
import org.apache.hadoop.fs.FileSystem;

/** Names the classes for {@code gs://}. */
public final class GcsFileSystemClasses implements FileSystemClasses {
  private static final String CONNECTORS_LIST =
      ".*/gcs-connector[^/]*/META-INF/services/org.apache.hadoop.fs.FileSystem";

  @Override
  public Map<String, String> hadoopSettings() {
    String own = getClass().getPackageName();
    return Map.of(
        "fs.gs.impl", own + ".GcsFileSystem",
        "fs.AbstractFileSystem.gs.impl", own + ".GcsFileContext");
  }

  /**
   * Hadoop, at its first use, starts each file system that any jar lists, and Google's is slow to
   * start. The packaged extension leaves that list out. Where the connector is a jar of its own, as
   * in a source tree, this makes the first use one that does not see it.
   */
  @Override
  public void beforeLocalSpark() {
    Thread thread = Thread.currentThread();
    ClassLoader usual = thread.getContextClassLoader();
    thread.setContextClassLoader(
        new ClassLoader(usual) {
          @Override
          public Enumeration<URL> getResources(String name) throws IOException {
            List<URL> found = Collections.list(super.getResources(name));
            found.removeIf(url -> url.getPath().matches(CONNECTORS_LIST));
            return Collections.enumeration(found);
          }
        });
    try {
      FileSystem.getFileSystemClass("file", null);
    } catch (IOException e) {
      throw new UncheckedIOException(e);
    } finally {
      thread.setContextClassLoader(usual);
    }
  }
}
