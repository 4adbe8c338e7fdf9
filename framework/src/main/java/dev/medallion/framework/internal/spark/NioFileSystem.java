package dev.medallion.framework.internal.spark;

import java.io.FileNotFoundException;
import java.io.IOException;
import java.net.URI;
import java.net.URISyntaxException;
import java.nio.file.AccessDeniedException;
import java.nio.file.FileAlreadyExistsException;
import java.nio.file.FileSystemException;
import java.nio.file.Files;
import java.nio.file.StandardCopyOption;
import java.nio.file.attribute.BasicFileAttributes;
import org.apache.hadoop.conf.Configuration;
import org.apache.hadoop.fs.DelegateToFileSystem;
import org.apache.hadoop.fs.FSDataInputStream;
import org.apache.hadoop.fs.FSDataOutputStream;
import org.apache.hadoop.fs.FileStatus;
import org.apache.hadoop.fs.LocalFileSystem;
import org.apache.hadoop.fs.Path;
import org.apache.hadoop.fs.RawLocalFileSystem;
import org.apache.hadoop.fs.permission.FsPermission;
import org.apache.hadoop.util.Progressable;

/**
 * Hadoop's local file system on {@code java.nio}. Without its native library the stock one forks a
 * process for the permissions and links of file after file, and writes a checksum file beside each.
 */
public final class NioFileSystem extends LocalFileSystem {
  public NioFileSystem() {
    super(new Raw());
    setWriteChecksum(false);
    setVerifyChecksum(false);
  }

  @Override
  public FSDataOutputStream create(
      Path path,
      FsPermission permission,
      boolean overwrite,
      int bufferSize,
      short replication,
      long blockSize,
      Progressable progress)
      throws IOException {
    return getRaw()
        .create(path, permission, overwrite, bufferSize, replication, blockSize, progress);
  }

  @Override
  public FSDataInputStream open(Path path, int bufferSize) throws IOException {
    return getRaw().open(path, bufferSize);
  }

  private static final class Raw extends RawLocalFileSystem {
    @Override
    public String getScheme() {
      return "file";
    }

    /** Files take the process's umask, as those of any other program do. */
    @Override
    public void setPermission(Path path, FsPermission permission) {}

    @Override
    public FileStatus getFileStatus(Path path) throws IOException {
      try {
        BasicFileAttributes file =
            Files.readAttributes(pathToFile(path).toPath(), BasicFileAttributes.class);
        return new FileStatus(
            file.size(),
            file.isDirectory(),
            1,
            getDefaultBlockSize(path),
            file.lastModifiedTime().toMillis(),
            makeQualified(path));
      } catch (AccessDeniedException e) {
        throw e;
      } catch (FileSystemException e) {
        throw new FileNotFoundException("File " + path + " does not exist");
      }
    }

    @Override
    public FileStatus getFileLinkStatus(Path path) throws IOException {
      return getFileStatus(path);
    }
  }

  /** The same for Hadoop's other interface, through which commits and checkpoints are renamed. */
  public static final class ForFileContext extends DelegateToFileSystem {
    private final Raw raw;

    ForFileContext(URI uri, Configuration conf) throws IOException, URISyntaxException {
      super(uri, new Raw(), conf, "file", false);
      raw = (Raw) fsImpl;
    }

    @Override
    public int getUriDefaultPort() {
      return -1;
    }

    @Override
    public boolean isValidName(String name) {
      return true;
    }

    @Override
    public void renameInternal(Path from, Path to, boolean overwrite) throws IOException {
      java.nio.file.Path source = raw.pathToFile(from).toPath();
      java.nio.file.Path target = raw.pathToFile(to).toPath();
      try {
        if (overwrite) {
          Files.move(source, target, StandardCopyOption.ATOMIC_MOVE);
        } else {
          moveIfAbsent(source, target);
        }
      } catch (FileAlreadyExistsException e) {
        throw new org.apache.hadoop.fs.FileAlreadyExistsException(to + " already exists");
      }
    }

    /** Of two writers of one commit exactly one gets the link; a rename would let both win. */
    private static void moveIfAbsent(java.nio.file.Path source, java.nio.file.Path target)
        throws IOException {
      try {
        Files.createLink(target, source);
      } catch (FileAlreadyExistsException e) {
        throw e;
      } catch (FileSystemException | UnsupportedOperationException withoutLinks) {
        Files.move(source, target);
        return;
      }
      Files.delete(source);
    }
  }
}
