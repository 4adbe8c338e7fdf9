package dev.medallion.connectors.internal.files;

import dev.medallion.framework.BatchMark;
import dev.medallion.framework.MedallionException;
import dev.medallion.framework.internal.Remedy;
import dev.medallion.framework.internal.storage.StoragePath;
import dev.medallion.internal.Json;
import java.io.UncheckedIOException;
import java.util.List;
import java.util.Optional;
import org.jspecify.annotations.Nullable;

/**
 * What one job has written to a folder.
 *
 * @param batch the last batch
 * @param unfinished what must still be done for it to show; null once all is done
 */
record FileSinkLog(int version, BatchMark batch, @Nullable Change unfinished) {
  private static final int VERSION = 1;
  private static final String FILE = "ledger.json";

  /**
   * Files to be moved in from a staging folder, and then files to be removed. Paths are relative,
   * and each step is idempotent.
   */
  record Change(String staging, List<String> added, List<String> removed) {}

  static Optional<FileSinkLog> read(StoragePath folder) {
    StoragePath file = folder.resolve(FILE);
    try {
      Optional<FileSinkLog> ledger = file.read().map(text -> Json.read(text, FileSinkLog.class));
      if (ledger.isPresent() && ledger.get().version() != VERSION) {
        throw new MedallionException(
            file
                + " has version "
                + ledger.get().version()
                + ", which this Medallion cannot read. Upgrade it.");
      }
      return ledger;
    } catch (UncheckedIOException e) {
      throw new MedallionException(
          MedallionException.Kind.INVALID,
          Remedy.SINK_LEDGER_DAMAGED.explain(file + " is damaged."),
          e);
    }
  }

  static void write(StoragePath folder, BatchMark batch, @Nullable Change unfinished) {
    folder.resolve(FILE).write(Json.writeIndented(new FileSinkLog(VERSION, batch, unfinished)));
  }
}
