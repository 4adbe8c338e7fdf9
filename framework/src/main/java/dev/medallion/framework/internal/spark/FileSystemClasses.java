package dev.medallion.framework.internal.spark;

import java.util.Map;

/** The file systems that an extension adds to each session. It is found with ServiceLoader. */
public interface FileSystemClasses {
  /** Hadoop's settings that name them, such as {@code fs.gs.impl}. Asking loads none of them. */
  Map<String, String> hadoopSettings();

  /** Called before a process that has Spark to itself first uses Hadoop. */
  default void beforeLocalSpark() {}
}
