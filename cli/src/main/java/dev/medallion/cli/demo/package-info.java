/** TODO. */
@NullMarked
package dev.medallion.cli.demo;

import org.jspecify.annotations.NullMarked;
