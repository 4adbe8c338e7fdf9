package dev.medallion.framework.internal.spark;

import static org.assertj.core.api.Assertions.assertThat;

import java.io.IOException;
import java.io.InputStream;
import java.io.OutputStream;
import java.net.URI;
import java.nio.file.Files;
import java.util.ArrayList;
import java.util.List;
import java.util.TreeSet;
import org.apache.hadoop.conf.Configuration;
import org.apache.hadoop.fs.FileSystem;
import org.apache.hadoop.fs.LocalFileSystem;
import org.apache.hadoop.fs.Path;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;

class NioFileSystemTest {
  private static final URI LOCAL = URI.create("file:///");

  @TempDir private java.nio.file.Path root;

  private final List<String> synced = new ArrayList<>();

  /** Notes each sync with what it made durable: a file's size, or a folder's names. */
  private final NioFileSystem.Raw files =
      new NioFileSystem.Raw() {
        @Override
        void sync(java.nio.file.Path path) throws IOException {
          super.sync(path);
          String[] names = path.toFile().list();
          synced.add(
              "/"
                  + root.relativize(path)
                  + " "
                  + (names == null ? Files.size(path) : new TreeSet<>(List.of(names))));
        }
      };

  @Test
  void dataAndFoldersAreOnDiskBeforeTheCommitThatNamesThem() throws Exception {
    files.initialize(LOCAL, new Configuration());

    write(files, "table/data", 3);
    write(files, "table/.0.tmp", 2);
    new NioFileSystem.ForFileContext(LOCAL, new Configuration(), files)
        .renameInternal(path("table/.0.tmp"), path("table/0"), false);
    files.rename(path("table/data"), path("moved"));
    files.delete(path("moved"), false);

    assertThat(synced)
        .containsExactly(
            "/ [table]",
            "/table/data 3",
            "/table [data]",
            "/table/.0.tmp 2",
            "/table [0, data]",
            "/ [moved, table]",
            "/table [0]",
            "/ [table]");
  }

  @Test
  void fileThatHadoopWroteStaysReadableToHadoopWhenItIsReplaced() throws IOException {
    FileSystem stock = new LocalFileSystem();
    stock.initialize(LOCAL, new Configuration());
    files.initialize(LOCAL, new Configuration());
    write(stock, "marker", 3);

    write(files, "marker", 5);

    try (InputStream in = stock.open(path("marker"))) {
      assertThat(in.readAllBytes()).hasSize(5);
    }
  }

  private void write(FileSystem system, String name, int bytes) throws IOException {
    try (OutputStream out = system.create(path(name))) {
      out.write(new byte[bytes]);
    }
  }

  private Path path(String name) {
    return new Path(root.resolve(name).toUri());
  }
}
