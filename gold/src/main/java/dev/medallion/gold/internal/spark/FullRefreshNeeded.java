package dev.medallion.gold.internal.spark;

/** Says why one batch cannot be incremental. */
public final class FullRefreshNeeded extends RuntimeException {
  private static final long serialVersionUID = 1L;

  public FullRefreshNeeded(String reason) {
    super(reason);
  }
}
