package dev.medallion.formats.internal.record;

import java.nio.ByteBuffer;
import java.util.ArrayList;
import java.util.HashSet;
import java.util.List;
import java.util.Set;
import org.apache.spark.sql.catalyst.util.ArrayBasedMapData;
import org.apache.spark.sql.catalyst.util.GenericArrayData;
import org.apache.spark.sql.catalyst.util.MapData;
import org.jspecify.annotations.Nullable;

/** Gathers a map in Spark's form, whose keys must be unique and not null. */
public final class MapBuilder {
  private final List<Object> keys = new ArrayList<>();
  private final List<@Nullable Object> values = new ArrayList<>();
  private final Set<Object> seen = new HashSet<>();

  public void put(@Nullable Object key, @Nullable Object value, DecodeReport findings) {
    if (key == null) {
      if (!findings.isRejected()) {
        findings.reject("the key of a map cannot be empty or null.");
      }
    } else if (!seen.add(key instanceof byte[] bytes ? ByteBuffer.wrap(bytes) : key)) {
      findings.reject("the key is given twice.");
    } else {
      keys.add(key);
      values.add(value);
    }
  }

  public MapData toMap() {
    return new ArrayBasedMapData(
        new GenericArrayData(keys.toArray()), new GenericArrayData(values.toArray()));
  }
}
