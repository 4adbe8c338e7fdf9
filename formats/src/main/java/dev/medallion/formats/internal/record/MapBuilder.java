package dev.medallion.formats.internal.record;

import dev.medallion.formats.internal.spark.CatalystValues;
import java.nio.ByteBuffer;
import java.util.ArrayList;
import java.util.HashSet;
import java.util.List;
import java.util.Set;
import org.jspecify.annotations.Nullable;

/** Gathers a map in Spark's form, whose keys must be unique and not null. */
public final class MapBuilder {
  private final List<Object> keys = new ArrayList<>();
  private final List<@Nullable Object> values = new ArrayList<>();
  private final Set<Object> seen = new HashSet<>();

  public void put(@Nullable Object key, @Nullable Object value, DecodeReport report) {
    if (key == null) {
      if (!report.isRejected()) {
        report.reject("the key of a map cannot be empty or null.");
      }
    } else if (!seen.add(key instanceof byte[] bytes ? ByteBuffer.wrap(bytes) : key)) {
      report.reject("the key is given twice.");
    } else {
      keys.add(key);
      values.add(value);
    }
  }

  public Object build() {
    return CatalystValues.map(
        CatalystValues.array(keys.toArray()), CatalystValues.array(values.toArray()));
  }
}
