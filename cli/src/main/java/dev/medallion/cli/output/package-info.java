/** TODO. */
@NullMarked
package dev.medallion.cli.output;

import org.jspecify.annotations.NullMarked;
