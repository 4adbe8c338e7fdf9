/** TODO. */
@NullMarked
package dev.medallion.cli.logging;

import org.jspecify.annotations.NullMarked;
