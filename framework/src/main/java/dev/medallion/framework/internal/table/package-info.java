/** The one description of a table or job, from which every command works. */
@NullMarked
package dev.medallion.framework.internal.table;

import org.jspecify.annotations.NullMarked;
