/** TODO. */
@NullMarked
package dev.medallion.cli.produce;

import org.jspecify.annotations.NullMarked;
