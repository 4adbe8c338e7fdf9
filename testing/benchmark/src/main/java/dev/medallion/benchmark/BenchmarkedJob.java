package dev.medallion.benchmark;

/** Medallion, or a baseline that it is measured against. */
enum BenchmarkedJob {
  MEDALLION("Medallion"),
  FIRST_RUN("Medallion, without its class archive"),
  TUNED("Spark, tuned"),
  MANUAL("Spark, as the manuals teach"),
  CONSUMER("Plain Kafka consumer");

  private final String title;

  BenchmarkedJob(String title) {
    this.title = title;
  }

  String title() {
    return title;
  }
}
