package dev.medallion.benchmark;

import java.util.ArrayList;
import java.util.Collections;
import java.util.List;

/** Who is measured. */
enum Contender {
  MEDALLION("Medallion"),
  FIRST_RUN("Medallion, without its class archive"),
  TUNED("Spark, tuned"),
  MANUAL("Spark, as the manuals teach"),
  CONSUMER("Plain Kafka consumer");

  private final String title;

  Contender(String title) {
    this.title = title;
  }

  String title() {
    return title;
  }

  /**
   * The order of a round. Every other round runs backwards, so that a drifting machine favours
   * nobody.
   */
  static <T> List<T> inTurn(List<T> contenders, int round) {
    List<T> order = new ArrayList<>(contenders);
    if (round % 2 == 0) {
      Collections.reverse(order);
    }
    return order;
  }
}
