package dev.medallion.framework.internal.delta;

import dev.medallion.framework.internal.spark.PortableStatistics;
import dev.medallion.framework.internal.storage.StoragePath;
import io.delta.storage.S3SingleDriverLogStore;
import java.io.IOException;
import java.nio.file.FileAlreadyExistsException;
import java.util.Iterator;
import java.util.Optional;
import org.apache.hadoop.conf.Configuration;
import org.apache.hadoop.fs.Path;

/**
 * Delta's log on S3, with each commit a conditional write. Delta's own store lets two processes
 * both make one commit.
 */
public final class S3LogStore extends S3SingleDriverLogStore {
  public S3LogStore(Configuration hadoop) {
    super(hadoop);
  }

  @Override
  public void write(Path path, Iterator<String> actions, Boolean overwrite, Configuration hadoop)
      throws IOException {
    if (overwrite) {
      super.write(path, actions, true, hadoop);
      return;
    }
    StringBuilder lines = new StringBuilder();
    PortableStatistics.inCommit(path, actions)
        .forEachRemaining(action -> lines.append(action).append('\n'));
    String text = lines.toString();
    StoragePath file = new StoragePath(path, hadoop);
    // The client repeats a write whose reply was lost, and is then refused because of its own
    // object.
    if (!file.createIfAbsent(text) && !file.read().equals(Optional.of(text))) {
      throw new FileAlreadyExistsException(path.toString());
    }
  }
}
