/** What a project that depends on Medallion's jars can write. */
@NullMarked
package dev.medallion.examples;

import org.jspecify.annotations.NullMarked;
