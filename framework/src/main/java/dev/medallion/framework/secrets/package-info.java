/** Secrets, and the vaults that hold them. */
@NullMarked
package dev.medallion.framework.secrets;

import org.jspecify.annotations.NullMarked;
