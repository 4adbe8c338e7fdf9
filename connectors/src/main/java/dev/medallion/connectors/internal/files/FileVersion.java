package dev.medallion.connectors.internal.files;

import org.apache.hadoop.fs.FileStatus;

/** A file as a listing showed it. */
record FileVersion(String path, long size, long modified) {
  static FileVersion of(FileStatus file) {
    return new FileVersion(file.getPath().toString(), file.getLen(), file.getModificationTime());
  }
}
