package dev.medallion.gold.internal;

import com.google.common.base.Suppliers;
import com.google.common.collect.Maps;
import dev.medallion.framework.Lineage;
import dev.medallion.framework.MedallionException;
import dev.medallion.framework.RunContext;
import dev.medallion.framework.internal.Remedy;
import dev.medallion.framework.internal.SensitiveFailures;
import dev.medallion.framework.internal.commit.BatchWrites;
import dev.medallion.framework.internal.delta.ManagedTable;
import dev.medallion.framework.internal.delta.TableChange;
import dev.medallion.framework.internal.delta.TableSnapshot;
import dev.medallion.framework.internal.delta.TableVersions;
import dev.medallion.framework.internal.metrics.BatchCounts;
import dev.medallion.framework.internal.metrics.CountNames;
import dev.medallion.framework.internal.spark.BatchCache;
import dev.medallion.gold.internal.spark.CompiledQuery;
import dev.medallion.gold.internal.spark.FullRefreshNeeded;
import dev.medallion.gold.internal.spark.RefreshScope;
import dev.medallion.gold.internal.spark.StoredRows;
import dev.medallion.gold.internal.versions.InputVersions;
import dev.medallion.internal.Failures;
import dev.medallion.internal.Schemas;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.Optional;
import java.util.Set;
import java.util.TreeSet;
import java.util.function.Function;
import org.apache.spark.sql.Dataset;
import org.apache.spark.sql.Row;
import org.slf4j.Logger;
import org.slf4j.LoggerFactory;

/**
 * Computes one batch of a query's table: incrementally where that is possible and pays, and
 * otherwise in full.
 */
final class QueryRefresh {
  /** Inputs below this size are read whole. Set it among the {@code spark} settings. */
  static final String SMALL_INPUT_BYTES = "medallion.sql.smallInputBytes";

  private static final long SMALL_BY_DEFAULT = 2L << 20;

  /** Beyond this share of the inputs' bytes, the changes cost more than the whole query. */
  private static final double LARGE_CHANGE = 0.3;

  private static final Logger LOG = LoggerFactory.getLogger(QueryRefresh.class);

  private final TableQuery query;
  private final CompiledQuery plan;
  private final RunContext context;
  private final BatchCache cache;
  private final StoredRows stored;
  private final Lineage lineage;
  private final BatchCounts counts = new BatchCounts();

  QueryRefresh(
      TableQuery query,
      CompiledQuery plan,
      ManagedTable table,
      Lineage lineage,
      RunContext context,
      BatchCache cache) {
    this.query = query;
    this.plan = plan;
    this.context = context;
    this.cache = cache;
    this.lineage = lineage;
    this.stored = new StoredRows(table, table.view(), plan.storedColumns(), plan.uniqueKey());
  }

  /** A scope in which the inputs stand at these versions, and nothing has changed. */
  static RefreshScope at(InputVersions versions, RunContext context, BatchCache cache) {
    return new RefreshScope(
        context.spark(),
        Maps.toMap(
            versions.tables().keySet(),
            name ->
                new RefreshScope.Input(
                    ManagedTable.named(context, name).viewAt(versions.of(name)), Optional.empty())),
        cache,
        Long.MAX_VALUE);
  }

  BatchWrites run(
      Optional<InputVersions> from, InputVersions to, Function<String, TableVersions> tables) {
    Map<String, RefreshScope.Input> inputs = new HashMap<>();
    Optional<String> whyFull =
        from.isEmpty() ? Optional.of("it is the first") : whyFull(from.get(), to);
    for (String name : to.tables().keySet()) {
      TableVersions input = tables.apply(name);
      TableSnapshot now = input.after(to.of(name));
      Optional<TableVersions.Changes> changes =
          from.filter(last -> last.tables().containsKey(name))
              .flatMap(last -> input.changes(last.of(name), to.of(name)));
      whyFull =
          whyFull.or(
              () ->
                  changes.isEmpty()
                      ? Optional.of("the log of " + name + " no longer has its changes")
                      : Optional.empty());
      counts.add(CountNames.READ, changes.map(TableVersions.Changes::size).orElseGet(now::size));
      inputs.put(
          name,
          new RefreshScope.Input(
              now,
              changes
                  .filter(found -> !found.isEmpty())
                  .map(
                      found ->
                          new RefreshScope.Change(
                              Suppliers.memoize(() -> input.before(from.orElseThrow().of(name))),
                              found))));
    }
    RefreshScope scope =
        new RefreshScope(
            context.spark(),
            inputs,
            cache,
            Long.parseLong(
                context.spark().conf().get(SMALL_INPUT_BYTES, Long.toString(SMALL_BY_DEFAULT))));
    if (whyFull.isPresent()) {
      return full(scope, whyFull.get());
    }
    if (inputs.values().stream().allMatch(input -> input.change().isEmpty())) {
      return unchanged();
    }
    return whyFullPays(scope)
        .map(reason -> full(scope, reason))
        .orElseGet(() -> incremental(scope));
  }

  private static Optional<String> whyFull(InputVersions from, InputVersions to) {
    if (!from.plan().equals(to.plan())) {
      return Optional.of("its columns, its key or Spark's SQL settings have changed");
    }
    if (!from.tables().keySet().equals(to.tables().keySet())) {
      return Optional.of("an input has been renamed");
    }
    return from.date().equals(to.date()) ? Optional.empty() : Optional.of("the date has changed");
  }

  private Optional<String> whyFullPays(RefreshScope scope) {
    if (query.refresh() == TableQuery.Refresh.FULL) {
      return Optional.of("the table has refresh = full");
    }
    long all = scope.inputs().values().stream().mapToLong(input -> input.now().bytes()).sum();
    long changed =
        scope.inputs().values().stream()
            .flatMap(input -> input.change().stream())
            .mapToLong(change -> change.since().bytes())
            .sum();
    boolean pays =
        query.refresh() == TableQuery.Refresh.AUTO
            && !plan.readsOnlyChanges()
            && (all < scope.smallBytes() || changed > LARGE_CHANGE * all);
    return pays
        ? Optional.of("that costs less, for inputs and changes of this size")
        : Optional.empty();
  }

  /** Nothing is written until the changes are known, so a full refresh can still take over. */
  private BatchWrites incremental(RefreshScope scope) {
    Optional<TableRewrite> rewrite;
    try {
      rewrite =
          plan.changes(scope, stored).map(changes -> new TableRewrite(stored, cache.rows(changes)));
    } catch (FullRefreshNeeded e) {
      return full(scope, String.valueOf(e.getMessage()));
    } catch (Exception e) { // Scala throws checked exceptions without declaring them.
      if (Thread.currentThread().isInterrupted()
          || Failures.find(e, InterruptedException.class).isPresent()
          || MedallionException.Kind.of(e) != MedallionException.Kind.INVALID) {
        throw e;
      }
      // An old version may be vacuumed, and an expression can fail on a row that has come and gone.
      LOG.warn(
          "An incremental refresh failed, so a full one follows: {}",
          SensitiveFailures.describe(e, context.config()));
      LOG.debug("The incremental refresh failed.", e);
      return full(scope, "the incremental one failed");
    }
    counts.add(CountNames.INCREMENTAL_REFRESH, 1);
    return rewrite.map(found -> write(found, scope)).orElseGet(this::unchanged);
  }

  private BatchWrites full(RefreshScope scope, String reason) {
    LOG.info("The refresh is full, since {}.", reason);
    counts.add(CountNames.FULL_REFRESH, 1);
    Dataset<Row> rows = plan.rows(scope);
    if (!stored.files().isEmpty()) {
      return write(
          new TableRewrite(stored, cache.rows(stored.replacing(stored.located(), rows))), scope);
    }
    Dataset<Row> inserts =
        mustCheckKey() ? cache.rows(stored.inserting(rows)) : stored.inserting(rows);
    checkKey(inserts, scope);
    return BatchWrites.of(TableRewrite.append(stored, inserts, order(), lineage)).counting(counts);
  }

  private BatchWrites write(TableRewrite rewrite, RefreshScope scope) {
    if (rewrite.size() == 0) {
      return unchanged();
    }
    checkKey(rewrite.changes(), scope);
    return BatchWrites.of(rewrite.toChange(order(), lineage))
        .counting(counts.add(CountNames.WRITTEN, rewrite.size()));
  }

  private BatchWrites unchanged() {
    return BatchWrites.of(TableChange.none()).counting(counts.add(CountNames.WRITTEN, 0));
  }

  /** Files that are sorted by the key can be skipped by it. */
  private List<String> order() {
    return plan.uniqueKey().orElse(query.key());
  }

  private boolean mustCheckKey() {
    Set<String> key = new TreeSet<>(String.CASE_INSENSITIVE_ORDER);
    key.addAll(query.key());
    return !key.isEmpty() && plan.uniqueKey().filter(key::containsAll).isEmpty();
  }

  private void checkKey(Dataset<Row> changes, RefreshScope scope) {
    List<String> repeated =
        mustCheckKey()
            ? stored.rowsThatShareAKey(
                changes, query.key(), Schemas.names(plan.visibleColumns()), scope)
            : List.of();
    if (!repeated.isEmpty()) {
      throw Remedy.KEY_NOT_UNIQUE.failure(
          "its key "
              + String.join(", ", query.key())
              + " is not unique, and nothing of the batch was written. These rows share theirs: "
              + String.join(" ", repeated)
              + ".");
    }
  }
}
