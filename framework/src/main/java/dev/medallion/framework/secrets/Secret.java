package dev.medallion.framework.secrets;

import dev.medallion.internal.Redaction;
import java.io.Serializable;

/** A password or key. It travels to executors inside tasks, and prints as a mask. */
public record Secret(String reveal) implements Serializable {
  @Override
  public String toString() {
    return Redaction.MASK;
  }
}
