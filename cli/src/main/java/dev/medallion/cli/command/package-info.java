/** TODO. */
@NullMarked
package dev.medallion.cli.command;

import org.jspecify.annotations.NullMarked;
