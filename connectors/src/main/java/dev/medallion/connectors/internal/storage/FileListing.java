package dev.medallion.connectors.internal.storage;

import dev.medallion.framework.MedallionException;
import java.io.IOException;
import java.util.ArrayList;
import java.util.Comparator;
import java.util.List;
import java.util.Objects;
import java.util.Set;
import java.util.regex.Matcher;
import java.util.regex.Pattern;
import java.util.stream.Collectors;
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

  /** The path as Spark must be given it, which takes every path for a glob. */
  public String pattern() {
    return kind == Kind.GLOB ? path.toString() : escaped(path);
  }

  /** The same for a stream, which reads a folder or a glob but never a file. */
  public String streamPattern() {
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
  public List<String> partitionColumns() {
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
          0, unescaped(folder.getName().substring(0, Math.max(0, folder.getName().indexOf('=')))));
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
