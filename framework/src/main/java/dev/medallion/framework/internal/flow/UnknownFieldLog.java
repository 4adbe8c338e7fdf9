package dev.medallion.framework.internal.flow;

import java.util.HashSet;
import java.util.List;
import java.util.Set;
import java.util.function.Consumer;
import org.slf4j.Logger;
import org.slf4j.LoggerFactory;

/** Names each field that a flow's schema lacks once in a run. */
final class UnknownFieldLog implements Consumer<String> {
  private static final Logger LOG = LoggerFactory.getLogger(UnknownFieldLog.class);
  private static final int MOST_NAMED = 20;

  private final String job;
  private final Set<String> named = new HashSet<>();

  UnknownFieldLog(String job) {
    this.job = job;
  }

  @Override
  public void accept(String fields) {
    if (named.size() < MOST_NAMED && named.addAll(List.of(fields.split(", ")))) {
      LOG.warn(
          "{}: records have fields that the schema lacks, and that the sink does not get: {}.",
          job,
          fields);
    }
  }
}
