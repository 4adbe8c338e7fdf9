package dev.medallion.formats.internal.registry;

import java.io.Serializable;
import java.util.UUID;
import org.jspecify.annotations.Nullable;

/** How a record names its writer's schema: by a number or by a GUID. */
public record SchemaId(int number, @Nullable UUID guid) implements Serializable {
  /** Where a registry serves the schema. */
  String path() {
    return guid == null ? "/schemas/ids/" + number : "/schemas/guids/" + guid;
  }

  @Override
  public String toString() {
    return guid == null ? "id " + number : "GUID " + guid;
  }
}
