package dev.medallion.framework.internal.spark;

import dev.medallion.framework.MedallionException;

/** The versions of Java, Spark and Delta whose internal classes Medallion is compiled against. */
public final class SupportedVersions {
  private SupportedVersions() {}

  /** Refuses the versions in this process, unless they are supported. */
  public static void check() {
    check(
        Runtime.version().feature(),
        org.apache.spark.package$.MODULE$.SPARK_VERSION(),
        deltaVersion());
  }

  static void check(int java, String spark, String delta) {
    // Spark 4.1 supports no other, and Hadoop 3.4 fails from Java 23 on.
    require(java == 17 || java == 21, "Java 17 or 21", "Java " + java);
    require(spark.startsWith("4.1."), "Spark 4.1", "Spark " + spark);
    require(
        delta.startsWith("4.4."),
        "Delta Lake 4.4",
        delta.isEmpty() ? "none" : "Delta Lake " + delta);
  }

  private static void require(boolean supported, String needed, String found) {
    if (!supported) {
      throw new MedallionException("Medallion needs " + needed + ", and found " + found + ".");
    }
  }

  private static String deltaVersion() {
    try {
      return io.delta.package$.MODULE$.VERSION();
    } catch (NoClassDefFoundError absent) {
      return "";
    }
  }
}
