package dev.medallion.framework.internal.spark;

import java.io.FileNotFoundException;
import java.io.IOException;
import java.io.OutputStream;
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
import org.jspecify.annotations.Nullable;

/**
 * Hadoop's local file system on {@code java.nio}. Without its native library the stock one forks a
 * process for the permissions and links of file after file, and writes a checksum file beside each.
 *
 * <p>It is also durable: a file is synced when it is closed, and a folder when it gains or loses a
 * name. So whatever a commit or a checkpoint points to is on disk before it is.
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

  /** Without checksums. */
  static class Raw extends RawLocalFileSystem {
    @Override
    protected OutputStream createOutputStreamWithMode(
        Path path, boolean append, FsPermission permission) throws IOException {
      java.nio.file.Path file = pathToFile(path).toPath();
      deleteChecksum(file);
      return new java.io.FileOutputStream(file.toFile(), append) {
        private boolean closed;

        @Override
        public void close() throws IOException {
          super.close();
          if (!closed) {
            closed = true;
            sync(file);
            // A temporary file counts only once it is renamed.
            if (!file.toString().endsWith(".tmp")) {
              sync(file.getParent());
            }
          }
        }
      };
    }

    @Override
    protected boolean mkOneDirWithMode(Path path, java.io.File folder, FsPermission permission)
        throws IOException {
      return syncIf(super.mkOneDirWithMode(path, folder, permission), path);
    }

    @Override
    public boolean rename(Path from, Path to) throws IOException {
      boolean renamed = syncIf(super.rename(from, to), to);
      return syncIf(renamed, from);
    }

    @Override
    public boolean delete(Path path, boolean recursive) throws IOException {
      return syncIf(super.delete(path, recursive), path);
    }

    /**
     * Forces a file or a folder to disk. Unlike a {@code FileChannel}, this channel outlasts an
     * interrupt.
     */
    void sync(java.nio.file.@Nullable Path path) throws IOException {
      if (path == null) {
        return;
      }
      try (java.nio.channels.AsynchronousFileChannel channel =
          java.nio.channels.AsynchronousFileChannel.open(path)) {
        channel.force(true);
      } catch (IOException e) {
        // Windows and some network file systems cannot sync a folder, and another process may
        // delete it.
        boolean unsupported =
            e instanceof FileSystemException || "Invalid argument".equals(e.getMessage());
        if (!unsupported || Files.isRegularFile(path)) {
          throw e;
        }
      }
    }

    private boolean syncIf(boolean changed, Path entry) throws IOException {
      if (changed) {
        sync(pathToFile(entry).toPath().getParent());
      }
      return changed;
    }

    /**
     * Hadoop's own file system would hold the new content against a checksum that it wrote for the
     * old.
     */
    private static void deleteChecksum(java.nio.file.Path file) throws IOException {
      String name = "." + file.getFileName() + ".crc";
      java.io.File checksum = file.resolveSibling(name).toFile();
      if (checksum.exists()) {
        Files.deleteIfExists(checksum.toPath());
      }
    }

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
      this(uri, conf, new Raw());
    }

    ForFileContext(URI uri, Configuration conf, Raw raw) throws IOException, URISyntaxException {
      super(uri, raw, conf, "file", false);
      this.raw = raw;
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
          Raw.deleteChecksum(target);
          Files.move(source, target, StandardCopyOption.ATOMIC_MOVE);
        } else {
          moveIfAbsent(source, target);
        }
      } catch (FileAlreadyExistsException e) {
        throw new org.apache.hadoop.fs.FileAlreadyExistsException(to + " already exists");
      }
      raw.sync(target.getParent());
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
