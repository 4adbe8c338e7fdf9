package dev.medallion.internal;

/** Ends a validation where only another system knows the columns; the run checks what follows. */
public final class UnknownSchemaException extends RuntimeException {
  private static final long serialVersionUID = 1L;

  public UnknownSchemaException() {
    super("The columns are known only when the pipeline runs.", null, false, false);
  }
}
