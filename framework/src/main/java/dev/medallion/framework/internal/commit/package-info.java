/** Describes what a batch writes, and commits it idempotently. */
@NullMarked
package dev.medallion.framework.internal.commit;

import org.jspecify.annotations.NullMarked;
