package dev.medallion.framework;

import java.util.List;
import java.util.stream.Stream;

/** Where a streaming job commits its batches. */
public sealed interface Target {
  /** A Delta table in a folder, which the job creates. */
  static Target table(String location) {
    return new Table(location, List.of());
  }

  /** Any sink. A batch arrives exactly once where the sink keeps a ledger. */
  static Target sink(Sink sink) {
    return new External(sink, List.of());
  }

  /**
   * The same target, with a Delta table in this folder for what {@link BatchResult#setAside} takes.
   */
  default Target withQuarantine(String location) {
    List<String> all = Stream.concat(Stream.of(location), companions().stream()).toList();
    return this instanceof Table table
        ? new Table(table.location(), all)
        : new External(((External) this).sink(), all);
  }

  /** Delta tables that are written just before the target, and taken back if it then fails. */
  List<String> companions();

  /** See {@link #table}. */
  record Table(String location, List<String> companions) implements Target {}

  /** See {@link #sink}. */
  record External(Sink sink, List<String> companions) implements Target {}
}
