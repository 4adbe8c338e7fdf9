/** Programs that measure Medallion, and check the results of what they measure. */
@NullMarked
package dev.medallion.benchmark;

import org.jspecify.annotations.NullMarked;
