/** Quality rules, and the dispositions that rules and steps give to rows. */
@NullMarked
package dev.medallion.framework.internal.transform;

import org.jspecify.annotations.NullMarked;
