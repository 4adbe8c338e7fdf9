package dev.medallion.framework.internal.storage;

import dev.medallion.framework.MedallionException;
import dev.medallion.framework.RunContext;
import dev.medallion.framework.internal.ProblemCollector;
import dev.medallion.internal.Json;
import java.util.ArrayList;
import java.util.List;
import java.util.Map;
import java.util.Optional;

/**
 * The renames of a pipeline's jobs, oldest first. Marks in tables and ledgers keep the name that a
 * job first had, so this file lies with the tables, where it outlives the checkpoints.
 */
public final class RenameLog {
  /**
   * One rename, which takes a table's publications with it.
   *
   * @param unmoved the tables that have yet to be moved, by old and new SQL name
   * @param done false until all folders have been moved
   */
  public record Rename(String from, String to, Map<String, String> unmoved, boolean done) {}

  private record Stored(int formatVersion, List<Rename> renames) {}

  private static final int FORMAT = 1;

  private final Optional<StoragePath> file;
  private final String pipeline;
  private final List<Rename> renames = new ArrayList<>();

  /** Reads the log. A pipeline without storage has none. */
  public RenameLog(RunContext context) {
    this.pipeline = context.config().id();
    this.file =
        new ProblemCollector()
            .attempt(context.config()::storage)
            .map(storage -> StoragePath.at(storage, context.spark()).resolve("renames.json"));
    file.flatMap(StoragePath::read)
        .map(text -> Json.read(text, Stored.class))
        .ifPresent(
            stored -> {
              if (stored.formatVersion() > FORMAT) {
                throw new MedallionException(
                    file.orElseThrow() + " was written by a newer Medallion. Upgrade to go on.");
              }
              renames.addAll(stored.renames());
            });
  }

  /** Whether {@code job} is {@code name}, or a publication of it. */
  public static boolean covers(String name, String job) {
    return job.equals(name) || job.startsWith(name + ".publish.");
  }

  /**
   * The name that the job first had. One that took a name which another had given up gets a number
   * after it.
   */
  public String firstName(String job) {
    String name = job;
    for (int index = renames.size() - 1; index >= 0; index--) {
      Rename rename = renames.get(index);
      if (covers(rename.to(), name)) {
        name = rename.from() + name.substring(rename.to().length());
      } else if (covers(rename.from(), name)) {
        return name + "~" + (index + 1);
      }
    }
    return name;
  }

  /** The job's name in marks. */
  public String markName(String job) {
    return pipeline + "/" + firstName(job);
  }

  /** The names that a job called {@code name} has been given since. */
  public List<String> laterNames(String name) {
    List<String> names = new ArrayList<>(List.of(name));
    for (Rename rename : renames) {
      if (names.contains(rename.from())) {
        names.add(rename.to());
      }
    }
    return names.subList(1, names.size());
  }

  /** Whether the job got its present name from {@code from}. */
  public boolean has(String from, String to) {
    return renames.stream()
        .filter(rename -> isNow(rename.to(), to) || isNow(rename.from(), to))
        .reduce((earlier, later) -> later)
        .filter(last -> isNow(last.from(), from))
        .isPresent();
  }

  public Optional<Rename> unfinished() {
    return renames.stream().filter(rename -> !rename.done()).findFirst();
  }

  /** Adds a rename, or replaces the unfinished one. The caller holds the pipeline's lock. */
  public void record(Rename rename) {
    renames.removeIf(earlier -> !earlier.done());
    renames.add(rename);
    file.orElseThrow().write(Json.writeIndented(new Stored(FORMAT, renames)));
  }

  /** A publication's table, or else the job itself. */
  public static String owner(String job) {
    return job.replaceFirst("\\.publish\\.[^.]+$", "");
  }

  /** Whether both are one name, but for a later rename of a publication's table. */
  private boolean isNow(String recorded, String name) {
    String ending = recorded.substring(owner(recorded).length());
    return recorded.equals(name)
        || (!ending.isEmpty()
            && laterNames(owner(recorded)).stream().anyMatch(table -> name.equals(table + ending)));
  }
}
