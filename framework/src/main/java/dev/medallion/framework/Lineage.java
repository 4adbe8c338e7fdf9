package dev.medallion.framework;

import static org.apache.spark.sql.functions.lit;
import static org.apache.spark.sql.functions.struct;

import java.time.Instant;
import java.util.List;
import java.util.stream.Stream;
import org.apache.spark.sql.Column;

/**
 * Where rows came from and what was done to them. It travels beside the rows, and becomes the
 * {@code _lineage} column only when they are stored, so that no shuffle carries it.
 *
 * @param chain the steps applied, in order
 */
public record Lineage(
    String sourceSystem,
    Instant extractionTimestamp,
    String pipelineId,
    String runId,
    List<String> chain) {
  /** The name of the column. */
  public static final String COLUMN = "_lineage";

  public Lineage {
    chain = List.copyOf(chain);
  }

  /** The lineage of rows just read from {@code sourceSystem}. */
  public static Lineage start(String sourceSystem, RunContext context) {
    return new Lineage(
        sourceSystem, Instant.now(), context.config().id(), context.runId(), List.of());
  }

  /** This lineage with one more step. */
  public Lineage then(String step) {
    return new Lineage(
        sourceSystem,
        extractionTimestamp,
        pipelineId,
        runId,
        Stream.concat(chain.stream(), Stream.of(step)).toList());
  }

  /** The same lineage for rows read at another time, such as a later batch of a stream. */
  public Lineage at(Instant extracted) {
    return new Lineage(sourceSystem, extracted, pipelineId, runId, chain);
  }

  /** The value of the {@code _lineage} column. */
  public Column toColumn() {
    return struct(
        lit(sourceSystem).as("sourceSystem"),
        lit(extractionTimestamp).as("extractionTimestamp"),
        lit(pipelineId).as("pipelineId"),
        lit(runId).as("runId"),
        lit(chain.toArray(String[]::new)).as("chain"));
  }
}
