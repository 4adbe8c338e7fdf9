package dev.medallion.framework.internal;

/** Ends a rehearsal where only another system knows the columns; the run checks what follows. */
public final class UnknownColumns extends RuntimeException {
  private static final long serialVersionUID = 1L;

  public UnknownColumns() {
    super("The columns are known only when the pipeline runs.", null, false, false);
  }
}
