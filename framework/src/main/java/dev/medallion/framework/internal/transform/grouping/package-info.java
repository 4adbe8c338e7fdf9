/** Time windows, groups and aggregates. */
@NullMarked
package dev.medallion.framework.internal.transform.grouping;

import org.jspecify.annotations.NullMarked;
