package dev.medallion.connectors.files;

import dev.medallion.framework.BatchMark;
import dev.medallion.framework.MedallionException;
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
record Ledger(int version, BatchMark batch, @Nullable Change unfinished) {
  private static final int VERSION = 1;
  private static final String FILE = "ledger.json";

  /**
   * Files to be moved in from a staging folder, and then files to be removed. Paths are relative,
   * and doing any of it twice does no harm.
   */
  record Change(String staging, List<String> added, List<String> removed) {}

  static Optional<Ledger> read(StoragePath desk) {
    StoragePath file = desk.resolve(FILE);
    try {
      Optional<Ledger> ledger = file.read().map(text -> Json.read(text, Ledger.class));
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
          file
              + " is damaged. Restore it, or delete it and accept that the last batch may be written twice.",
          e);
    }
  }

  static void write(StoragePath desk, BatchMark batch, @Nullable Change unfinished) {
    desk.resolve(FILE).write(Json.writeIndented(new Ledger(VERSION, batch, unfinished)));
  }
}
