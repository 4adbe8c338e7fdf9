package dev.medallion.conformance;

import java.util.List;
import java.util.Map;

/**
 * One choice of a connector's handling modes.
 *
 * @param times {@code time.precision.mode}, which also names the choice
 * @param types what a user states in {@code debezium-types} for the columns of times
 */
record DebeziumMode(
    String times, String decimals, String binary, String intervals, String unsigned, String types) {
  /** Between them, they have every value of each setting. */
  private static final List<DebeziumMode> ALL =
      List.of(
          new DebeziumMode(
              "adaptive",
              "precise",
              "bytes",
              "numeric",
              "long",
              "wall = timestamp, fine = micro-timestamp, opens = micro-time"),
          new DebeziumMode(
              "adaptive_time_microseconds",
              "string",
              "base64",
              "string",
              "long",
              "wall = timestamp, fine = micro-timestamp, opens = micro-time"),
          new DebeziumMode(
              "connect",
              "double",
              "hex",
              "numeric",
              "precise",
              "wall = timestamp, fine = timestamp, opens = time"),
          new DebeziumMode(
              "isostring",
              "string",
              "base64-url-safe",
              "string",
              "precise",
              "wall = iso-timestamp, fine = iso-timestamp, opens = iso-time"),
          new DebeziumMode(
              "microseconds",
              "precise",
              "hex",
              "numeric",
              "precise",
              "wall = micro-timestamp, fine = micro-timestamp, opens = micro-time"),
          new DebeziumMode(
              "nanoseconds",
              "double",
              "bytes",
              "string",
              "long",
              "wall = nano-timestamp, fine = nano-timestamp, opens = nano-time"),
          new DebeziumMode("structured", "precise", "bytes", "string", "precise", ""));

  static List<DebeziumMode> chosen() {
    return ALL.stream()
        .filter(mode -> mode.times.matches(System.getProperty("conformance.modes", ".*")))
        .toList();
  }

  Map<String, String> connectorProperties() {
    return Map.of(
        "time.precision.mode",
        times,
        "decimal.handling.mode",
        decimals,
        "binary.handling.mode",
        binary,
        "interval.handling.mode",
        intervals,
        "bigint.unsigned.handling.mode",
        unsigned);
  }

  /** Even an event's schema does not tell hex from base64. */
  String binaryOption() {
    return "debezium-binary = " + (binary.equals("hex") ? "hex" : "base64");
  }

  /** The options for events without their schema. */
  String options(String moreTypes) {
    return String.join(
        "\n",
        binaryOption(),
        "debezium-decimals = " + (decimals.equals("string") ? "text" : "base64"),
        "debezium-types {",
        types,
        moreTypes,
        "}");
  }

  /** The microseconds that the connector can tell apart. */
  int resolution() {
    return times.equals("connect") ? 1000 : 1;
  }
}
