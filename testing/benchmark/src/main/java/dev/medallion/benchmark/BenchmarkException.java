package dev.medallion.benchmark;

/** A wrong result, a job that failed, or a measure that broke its rule. */
final class BenchmarkException extends RuntimeException {
  private static final long serialVersionUID = 1;

  BenchmarkException(String message) {
    super(message);
  }
}
