/** Windows, groups and aggregates, as gold tables and steps both state them. */
@NullMarked
package dev.medallion.framework.internal.grouping;

import org.jspecify.annotations.NullMarked;
