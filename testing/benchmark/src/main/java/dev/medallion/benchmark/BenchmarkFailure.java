package dev.medallion.benchmark;

/** A wrong result, a contender that failed, or a measure that broke its rule. */
final class BenchmarkFailure extends RuntimeException {
  private static final long serialVersionUID = 1;

  BenchmarkFailure(String message) {
    super(message);
  }
}
