/** The places that secrets come from. */
@NullMarked
package dev.medallion.framework.internal.secrets;

import org.jspecify.annotations.NullMarked;
