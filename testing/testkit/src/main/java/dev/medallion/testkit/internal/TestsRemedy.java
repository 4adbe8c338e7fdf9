package dev.medallion.testkit.internal;

import dev.medallion.framework.internal.Remedy;
import java.lang.annotation.ElementType;
import java.lang.annotation.Target;

/**
 * Marks a test that causes these failures, follows each message to the letter, and ends with the
 * right rows and a balanced audit. Every {@link Remedy} needs one.
 */
@Target(ElementType.METHOD)
public @interface TestsRemedy {
  Remedy[] value();
}
