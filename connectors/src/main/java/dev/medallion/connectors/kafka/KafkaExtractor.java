package dev.medallion.connectors.kafka;

import dev.medallion.framework.DataExtractor;
import dev.medallion.framework.Records;
import dev.medallion.framework.RunContext;
import dev.medallion.framework.config.Option;
import dev.medallion.framework.config.Settings;
import java.util.List;

public final class KafkaExtractor implements DataExtractor {
  @Override
  public String sourceType() {
    return "kafka";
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
