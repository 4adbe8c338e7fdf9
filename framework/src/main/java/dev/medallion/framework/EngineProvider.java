package dev.medallion.framework;

import java.util.ServiceLoader;

/** Loads the engine when it is first needed. */
final class EngineProvider {
  static final Engine ENGINE =
      ServiceLoader.load(Engine.class, Engine.class.getClassLoader())
          .findFirst()
          .orElseThrow(
              () ->
                  new IllegalStateException(
                      "META-INF/services names no "
                          + Engine.class.getName()
                          + ". A jar that bundles Medallion must merge the service files."));

  private EngineProvider() {}
}
