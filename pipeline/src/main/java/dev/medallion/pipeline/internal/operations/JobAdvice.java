package dev.medallion.pipeline.internal.operations;

/** What a command found of one job, and what is to be done about it. */
public record JobAdvice(String job, String action, String reason) {
  /** The action for a person to read. JSON keeps the words of release 0.1.0. */
  public String actionInWords() {
    return action.equals(Recovery.UNRECOVERABLE) ? "cannot restore" : action;
  }
}
