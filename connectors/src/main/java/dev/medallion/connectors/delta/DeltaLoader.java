package dev.medallion.connectors.delta;

import dev.medallion.framework.DataLoader;
import dev.medallion.framework.Load;
import dev.medallion.framework.LoadResult;
import dev.medallion.framework.RunContext;
import dev.medallion.framework.WriteMode;
import dev.medallion.framework.config.Option;
import dev.medallion.framework.config.Settings;
import java.util.List;
import java.util.Set;

public final class DeltaLoader implements DataLoader {
  @Override
  public String sinkType() {
    return "delta";
  }

  @Override
  public List<Option<?>> options() {
    return List.of();
  }

  @Override
  public Set<WriteMode> writeModes() {
    return Set.of();
  }

  @Override
  public LoadResult load(Load load, Settings settings, RunContext context) {
    throw new UnsupportedOperationException("Not built yet.");
  }
}
