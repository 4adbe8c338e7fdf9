package dev.medallion.connectors.files;

import dev.medallion.framework.MedallionException;
import java.io.IOException;
import java.util.ArrayList;
import java.util.Comparator;
import java.util.List;
import java.util.Objects;
import java.util.Set;
import java.util.regex.Pattern;
import java.util.stream.Collectors;
import org.apache.hadoop.conf.Configuration;
import org.apache.hadoop.fs.FileStatus;
import org.apache.hadoop.fs.FileSystem;
import org.apache.hadoop.fs.Path;
import org.apache.spark.sql.catalyst.catalog.ExternalCatalogUtils;

/**
 * What a location holds now.
 *
 * @param files the files that hold data, oldest first
 */
record Listing(Path path, Kind kind, List<FileStatus> files) {
  private static final Pattern WILDCARD = Pattern.compile("[*?\\[\\]{}\\\\]");
  private static final Pattern NO_DATA =
      Pattern.compile(
          "(?i)~\\$.*|thumbs\\.db|desktop\\.ini|.*(\\.(tmp|part|partial|filepart|crdownload|_copying_)|~)");

  enum Kind {
    FILE,
    FOLDER,
    GLOB,
    ABSENT
  }

  /** A name that exists is itself, even with brackets in it; another with wildcards is a glob. */
  static Listing of(String location, Configuration hadoop) {
    try {
      FileSystem system = new Path(location).getFileSystem(hadoop);
      Path path = system.makeQualified(new Path(location));
      List<FileStatus> files = new ArrayList<>();
      Kind kind;
      if (system.exists(path)) {
        FileStatus status = system.getFileStatus(path);
        kind = status.isDirectory() ? Kind.FOLDER : Kind.FILE;
        collect(system, status, files);
      } else if (WILDCARD.matcher(location).find()) {
        kind = Kind.GLOB;
        collectVisible(
            system, Objects.requireNonNullElse(system.globStatus(path), new FileStatus[0]), files);
      } else {
        kind = Kind.ABSENT;
      }
      files.sort(
          Comparator.comparingLong(FileStatus::getModificationTime)
              .thenComparing(FileStatus::getPath));
      return new Listing(path, kind, files);
    } catch (IOException e) {
      throw StoreFailures.of("list", location, e);
    }
  }

  /** Whether Spark, like most readers of a folder, passes over this name. */
  static boolean isHidden(String name) {
    return name.startsWith(".") || (name.startsWith("_") && !name.contains("="));
  }

  /** Whether the name is that of a file on its way in, or of one that a desktop leaves about. */
  static boolean holdsNoData(String name) {
    return NO_DATA.matcher(name).matches();
  }

  /** The path as Spark must be given it, which takes every path for a glob. */
  String pattern() {
    return kind == Kind.GLOB ? path.toString() : escaped(path);
  }

  /** The same for a stream, which reads a folder or a glob but never a file. */
  String streamPattern() {
    return kind == Kind.FILE
        ? escaped(path.getParent()).replaceFirst("/?$", "/{")
            + escaped(path.getName()).replace(",", "\\,")
            + "}"
        : pattern();
  }

  /**
   * The columns that folders named {@code column=value} give, where every file lies in such
   * folders.
   */
  List<String> partitionColumns() {
    Set<List<String>> layouts = files.stream().map(this::folderKeys).collect(Collectors.toSet());
    return kind == Kind.FOLDER && layouts.size() == 1 && !layouts.iterator().next().contains("")
        ? layouts.iterator().next()
        : List.of();
  }

  static String escaped(Object literal) {
    return WILDCARD.matcher(literal.toString()).replaceAll("\\\\$0");
  }

  private List<String> folderKeys(FileStatus file) {
    List<String> keys = new ArrayList<>();
    for (Path folder = file.getPath().getParent();
        folder != null && folder.depth() > path.depth();
        folder = folder.getParent()) {
      keys.add(
          0,
          ExternalCatalogUtils.unescapePathName(
              folder.getName().substring(0, Math.max(0, folder.getName().indexOf('=')))));
    }
    return keys;
  }

  private static void collect(FileSystem system, FileStatus status, List<FileStatus> files)
      throws IOException {
    if (status.isDirectory()) {
      collectVisible(system, system.listStatus(status.getPath()), files);
    } else {
      files.add(status);
    }
  }

  private static void collectVisible(
      FileSystem system, FileStatus[] entries, List<FileStatus> files) throws IOException {
    for (FileStatus entry : entries) {
      String name = entry.getPath().getName();
      if (name.equals("_delta_log")) {
        throw new MedallionException(
            entry.getPath().getParent()
                + " is a Delta table, whose files are not its rows. Use type = delta.");
      } else if (!isHidden(name) && (entry.isDirectory() || !holdsNoData(name))) {
        collect(system, entry, files);
      }
    }
  }
}
