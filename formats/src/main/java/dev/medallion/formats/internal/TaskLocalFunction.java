package dev.medallion.formats.internal;

import dev.medallion.framework.internal.spark.ValueFunction;
import java.io.Serializable;
import java.util.function.Function;
import org.jspecify.annotations.Nullable;

/**
 * Builds its delegate once in each task, since decoders and encoders are neither serializable nor
 * thread-safe.
 */
final class TaskLocalFunction implements ValueFunction {
  private static final long serialVersionUID = 1L;

  interface Factory extends Serializable {
    Function<Object, Object> create();
  }

  private final Factory factory;
  private transient @Nullable Function<Object, Object> delegate;

  TaskLocalFunction(Factory factory) {
    this.factory = factory;
  }

  @Override
  public @Nullable Object apply(@Nullable Object input) {
    if (delegate == null) {
      delegate = factory.create();
    }
    return input == null ? null : delegate.apply(input);
  }
}
