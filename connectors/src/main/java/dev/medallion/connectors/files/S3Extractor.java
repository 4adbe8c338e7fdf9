package dev.medallion.connectors.files;

import dev.medallion.framework.DataExtractor;
import dev.medallion.framework.Records;
import dev.medallion.framework.RunContext;
import dev.medallion.framework.config.Option;
import dev.medallion.framework.config.Settings;
import java.util.List;

public final class S3Extractor implements DataExtractor {
  @Override
  public String sourceType() {
    return "s3";
  }

  @Override
  public List<Option<?>> options() {
    return List.of();
  }

  @Override
  public Records extract(Settings settings, RunContext context) {
    throw new UnsupportedOperationException("Not built yet.");
  }
}
