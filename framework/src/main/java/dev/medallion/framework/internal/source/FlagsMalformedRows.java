package dev.medallion.framework.internal.source;

import dev.medallion.framework.DataExtractor;
import dev.medallion.framework.Source;

/**
 * An extractor that can mark a row with a value that it cannot read in {@code _malformed}, in place
 * of failing. Only bronze and flows ask for that, since they account for such rows.
 */
public interface FlagsMalformedRows {
  DataExtractor flaggingMalformedRows();

  /** The source, marking such rows if it can. */
  static Source where(Source source) {
    return source.extractor() instanceof FlagsMalformedRows able
        ? new Source(able.flaggingMalformedRows(), source.settings())
        : source;
  }
}
