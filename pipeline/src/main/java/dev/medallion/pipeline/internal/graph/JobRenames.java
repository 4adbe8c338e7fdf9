package dev.medallion.pipeline.internal.graph;

import static dev.medallion.framework.internal.storage.RenameLog.owner;

import dev.medallion.framework.RunContext;
import dev.medallion.framework.internal.CheckpointProblem;
import dev.medallion.framework.internal.ProblemCollector;
import dev.medallion.framework.internal.Remedy;
import dev.medallion.framework.internal.checkpoint.CheckpointRoot;
import dev.medallion.framework.internal.checkpoint.JobCheckpoint;
import dev.medallion.framework.internal.checkpoint.JobProgress;
import dev.medallion.framework.internal.checkpoint.RetiredJob;
import dev.medallion.framework.internal.checkpoint.WriterLock;
import dev.medallion.framework.internal.delta.ManagedTable;
import dev.medallion.framework.internal.storage.RenameLog;
import dev.medallion.framework.internal.storage.StoragePath;
import dev.medallion.framework.internal.table.JobSpec;
import java.util.Collection;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Map;
import java.util.Optional;
import java.util.StringJoiner;
import java.util.TreeMap;
import org.slf4j.Logger;
import org.slf4j.LoggerFactory;

/**
 * Carries out the renames that a file declares, and refuses those that it does not. A rename is
 * recorded before its folders are moved, so the next command finishes one that a crash has cut
 * short.
 */
public final class JobRenames {
  private static final Logger LOG = LoggerFactory.getLogger(JobRenames.class);
  private static final String PUBLISH = ".publish.";

  private final PipelineGraph graph;
  private final RunContext context;

  public JobRenames(PipelineGraph graph) {
    this.graph = graph;
    this.context = graph.context();
  }

  /**
   * The earlier name of each job whose rename has yet to be carried out or finished, by its present
   * name.
   */
  public Map<String, String> pending() {
    Map<String, String> pending = new LinkedHashMap<>();
    if (hasStorage()) {
      RenameLog log = new RenameLog(context);
      log.unfinished().ifPresent(rename -> pending.put(rename.to(), rename.from()));
      for (JobSpec job : graph.jobs()) {
        declared(job, log)
            .filter(old -> hasState(old, tablesOf(job, old).keySet()))
            .ifPresent(old -> pending.put(job.name(), old));
      }
    }
    return pending;
  }

  /**
   * The pending rename that leaves a job's tables or checkpoint, or those of an input, under
   * another name, as a sentence.
   */
  public Optional<String> pendingFor(JobSpec job) {
    return pending().entrySet().stream()
        .filter(
            rename ->
                RenameLog.covers(rename.getKey(), job.name())
                    || job.after().contains(rename.getKey()))
        .findFirst()
        .map(JobRenames::describe);
  }

  /** The edit, if any, for which a run will refuse a job once it has carried out the renames. */
  public Optional<CheckpointProblem> editedSettings(JobSpec job, JobCheckpoint checkpoint) {
    Map<String, String> pending = pending();
    String owner = RenameLog.owner(job.name());
    String earlier =
        pending.getOrDefault(
            job.name(), pending.getOrDefault(owner, owner) + job.name().substring(owner.length()));
    return checkpoint.editedSettings(earlier, pending);
  }

  /** For the commands that need every table and checkpoint in its place, and do not move them. */
  public void refuseIfPending() {
    pending().entrySet().stream()
        .findFirst()
        .ifPresent(
            rename -> {
              throw Remedy.RENAME_PENDING.failure(describe(rename));
            });
  }

  /** Moves tables and checkpoints to their new names. The caller holds the pipeline's lock. */
  public void apply() {
    if (!hasStorage()) {
      return;
    }
    RenameLog log = new RenameLog(context);
    log.unfinished().ifPresent(rename -> finish(rename, log));
    for (JobSpec job : graph.jobs()) {
      declared(job, log)
          .ifPresent(
              old -> {
                Map<String, String> tables = tablesOf(job, old);
                if (!hasState(job.name(), tables.values()) && !job.holdsBatches(context)) {
                  begin(new RenameLog.Rename(old, job.name(), tables, false), log);
                } else if (hasState(old, tables.keySet())) {
                  throw Remedy.RENAME_ONTO_EXISTING.failure(
                      job.name()
                          + " cannot take over "
                          + old
                          + ", since it has run under its own name.");
                }
              });
    }
  }

  /** Refuses a new job that would send its target the rows of one that the file no longer has. */
  public void refuseUndeclared(List<JobSpec> jobs) {
    List<JobSpec> appending = jobs.stream().filter(JobSpec::appends).toList();
    if (appending.isEmpty()) {
      return;
    }
    CheckpointRoot root = new CheckpointRoot(context);
    for (String old : root.jobs().stream().filter(name -> !isDefined(name)).toList()) {
      for (JobSpec job : appending) {
        if (couldBecome(old, job.name())
            && !hasBegun(job.name())
            && new RetiredJob(old, context).isRepeatedBy(job.checkpoint(context).orElseThrow())) {
          throw Remedy.JOB_RENAMED.failure(
              job.name()
                  + ": its target holds the rows of "
                  + old
                  + ", which the file no longer has, and would get them again.",
              keysToAdd(old, job.name()),
              root.resolve(old));
        }
      }
    }
  }

  private Optional<String> declared(JobSpec job, RenameLog log) {
    return RenamedFrom.of(job.name(), context.config().settings())
        .filter(old -> !log.has(old, job.name()));
  }

  private void begin(RenameLog.Rename rename, RenameLog log) {
    // A program may be running the job under its old name.
    try (WriterLock ignored =
        WriterLock.holder(rename.from(), context).isPresent()
            ? WriterLock.ofJob(rename.from(), context)
            : null) {
      CheckpointRoot root = new CheckpointRoot(context);
      root.jobs().stream()
          .filter(name -> RenameLog.covers(rename.to(), name))
          .forEach(name -> root.resolve(name).delete());
      log.record(rename);
      finish(rename, log);
    }
  }

  private void finish(RenameLog.Rename rename, RenameLog log) {
    rename
        .unmoved()
        .forEach(
            (from, to) ->
                ManagedTable.move(
                    context.spark(),
                    context.config().location(from),
                    context.config().location(to)));
    CheckpointRoot root = new CheckpointRoot(context);
    root.jobs().stream()
        .filter(name -> RenameLog.covers(rename.from(), name))
        .forEach(
            name ->
                root.resolve(name)
                    .mergeInto(root.resolve(rename.to() + name.substring(rename.from().length()))));
    log.record(new RenameLog.Rename(rename.from(), rename.to(), Map.of(), true));
    LOG.info("{} is now {}.", rename.from(), rename.to());
  }

  /** The job's tables that are named after it, by their old names. */
  private Map<String, String> tablesOf(JobSpec job, String old) {
    String ending = job.name().substring(job.name().lastIndexOf('.'));
    Map<String, String> tables = new TreeMap<>();
    job.tables().stream()
        .filter(table -> table.endsWith(ending))
        .forEach(
            table ->
                tables.put(
                    table.substring(0, table.lastIndexOf('.'))
                        + old.substring(old.lastIndexOf('.')),
                    table));
    graph.jobs().forEach(other -> other.tables().forEach(tables::remove));
    return tables;
  }

  private boolean hasState(String job, Collection<String> tables) {
    return new CheckpointRoot(context)
            .jobs().stream().anyMatch(name -> RenameLog.covers(job, name) && hasBegun(name))
        || tables.stream()
            .anyMatch(
                table ->
                    !StoragePath.at(context.config().location(table), context.spark())
                        .list()
                        .isEmpty());
  }

  private boolean hasBegun(String job) {
    JobProgress progress = JobProgress.of(job, context);
    return progress.batch() >= 0 || progress.unfinishedSince().isPresent();
  }

  /** A publication cannot go from one table to another that both still exist. */
  private boolean couldBecome(String old, String job) {
    return old.split("\\.")[0].equals(job.split("\\.")[0])
        && old.contains(PUBLISH) == job.contains(PUBLISH)
        && (owner(old).equals(owner(job)) || !isDefined(owner(old)))
        && WriterLock.holder(old, context).isEmpty();
  }

  private boolean isDefined(String name) {
    return graph.jobs().stream().anyMatch(job -> job.name().equals(name));
  }

  private boolean hasStorage() {
    return new ProblemCollector().attempt(context.config()::storage).isPresent();
  }

  private static String keysToAdd(String old, String job) {
    StringJoiner keys = new StringJoiner(" and ");
    if (!owner(old).equals(owner(job))) {
      keys.add("`" + owner(job) + ".renamed-from = " + owner(old) + "`");
    }
    if (!old.substring(owner(old).length()).equals(job.substring(owner(job).length()))) {
      keys.add("`" + job + ".renamed-from = " + old.substring(old.lastIndexOf('.') + 1) + "`");
    }
    return keys + " to the file";
  }

  private static String describe(Map.Entry<String, String> rename) {
    return rename.getValue() + " has not yet been renamed to " + rename.getKey() + ".";
  }
}
