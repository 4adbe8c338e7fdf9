package dev.medallion.framework.internal.spark;

import java.io.Serializable;
import org.jspecify.annotations.Nullable;

/**
 * A function on values in Spark's internal form: {@code byte[]}, {@code UTF8String}, {@code
 * InternalRow} and so on. Each task has its own copy, so it may keep scratch state in transient
 * fields.
 */
@FunctionalInterface
public interface ValueFunction extends Serializable {
  @Nullable Object apply(@Nullable Object input);
}
