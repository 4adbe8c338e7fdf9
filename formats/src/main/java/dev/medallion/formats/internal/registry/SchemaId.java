package dev.medallion.formats.internal.registry;

import java.io.Serializable;
import java.util.UUID;

/** How a record names its writer's schema: by a number, or by a GUID. */
public sealed interface SchemaId extends Serializable {
  /** Where a registry serves the schema. */
  String path();

  /** The form that follows the byte 0. */
  record Numbered(int number) implements SchemaId {
    @Override
    public String path() {
      return "/schemas/ids/" + number;
    }

    @Override
    public String toString() {
      return "id " + number;
    }
  }

  /** The form that follows the byte 1. */
  record Guid(UUID guid) implements SchemaId {
    @Override
    public String path() {
      return "/schemas/guids/" + guid;
    }

    @Override
    public String toString() {
      return "GUID " + guid;
    }
  }
}
