/** TODO. */
@NullMarked
package dev.medallion.cli.init;

import org.jspecify.annotations.NullMarked;
