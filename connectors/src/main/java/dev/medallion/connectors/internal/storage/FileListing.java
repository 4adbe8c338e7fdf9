package dev.medallion.connectors.internal.storage;

import dev.medallion.framework.MedallionException;
import java.io.FileNotFoundException;
import java.io.IOException;
import java.util.ArrayList;
import java.util.Comparator;
import java.util.List;
import java.util.Objects;
import java.util.Set;
import java.util.TreeSet;
import java.util.regex.Matcher;
import java.util.regex.Pattern;
import org.apache.hadoop.conf.Configuration;
import org.apache.hadoop.fs.FileStatus;
import org.apache.hadoop.fs.FileSystem;
import org.apache.hadoop.fs.Path;

/**
 * What a location holds now.
 *
 * @param files the files that hold data, oldest first
 */
public record FileListing(Path path, Kind kind, List<FileStatus> files) {
  private static final Pattern WILDCARD = Pattern.compile("[*?\\[\\]{}\\\\]");
  private static final Pattern TEMPORARY =
      Pattern.compile(
          "(?i)~\\$.*|thumbs\\.db|desktop\\.ini|.*(\\.(tmp|part|partial|filepart|crdownload|_copying_)|~)");

  public enum Kind {
    FILE,
    FOLDER,
    GLOB,
    ABSENT
  }

  /** A name that exists is itself, even with brackets in it; another with wildcards is a glob. */
  public static FileListing of(String location, Configuration hadoop) {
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
      return new FileListing(path, kind, files);
    } catch (IOException e) {
      throw StorageErrors.of("list", location, e);
    }
  }

  /** Whether Spark, like most readers of a folder, skips this name. */
  public static boolean isHidden(String name) {
    return name.startsWith(".") || (name.startsWith("_") && !name.contains("="));
  }

  /** Whether the name is that of an unfinished upload, or of a desktop's own file. */
  public static boolean isTemporary(String name) {
    return TEMPORARY.matcher(name).matches();
  }

  /** The folder that the files' names are relative to. */
  public Path root() {
    Path root = kind == Kind.FILE ? path.getParent() : path;
    for (Path part = path; kind == Kind.GLOB && part != null; part = part.getParent()) {
      root = WILDCARD.matcher(part.getName()).find() ? part.getParent() : root;
    }
    return root;
  }

  /** The file's path below {@link #root}. */
  public String nameOf(FileStatus file) {
    return file.getPath()
        .toUri()
        .getPath()
        .substring(root().toUri().getPath().replaceFirst("/?$", "/").length());
  }

  /** The columns that folders named {@code column=value} give to any of the files. */
  public List<String> partitionColumns() {
    Set<String> seen = new TreeSet<>(String.CASE_INSENSITIVE_ORDER);
    return files.stream()
        .flatMap(file -> partitionColumns(file).stream())
        .filter(seen::add)
        .toList();
  }

  /** The columns that a file's folders give, where all of them are named {@code column=value}. */
  public List<String> partitionColumns(FileStatus file) {
    List<String> keys = folderKeys(file);
    return kind == Kind.FOLDER && !keys.contains("") ? keys : List.of();
  }

  private List<String> folderKeys(FileStatus file) {
    List<String> keys = new ArrayList<>();
    for (Path folder = file.getPath().getParent();
        folder != null && folder.depth() > path.depth();
        folder = folder.getParent()) {
      keys.add(
          0, unescaped(folder.getName().substring(0, Math.max(0, folder.getName().indexOf('=')))));
    }
    return keys;
  }

  private static void collect(FileSystem system, FileStatus status, List<FileStatus> files)
      throws IOException {
    if (!status.isDirectory()) {
      files.add(status);
      return;
    }
    try {
      collectVisible(system, system.listStatus(status.getPath()), files);
    } catch (FileNotFoundException e) {
      // A folder that was deleted during the listing holds nothing.
      if (system.exists(status.getPath())) {
        throw e;
      }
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
      } else if (!isHidden(name) && (entry.isDirectory() || !isTemporary(name))) {
        collect(system, entry, files);
      }
    }
  }

  /** Undoes Hive's escaping of a partition folder's name. */
  private static String unescaped(String name) {
    return Pattern.compile("%(\\p{XDigit}{2})")
        .matcher(name)
        .replaceAll(
            code ->
                Matcher.quoteReplacement(Character.toString(Integer.parseInt(code.group(1), 16))));
  }
}
