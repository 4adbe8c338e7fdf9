/** Delta tables outside a pipeline's own, as a source and as a sink. */
@NullMarked
package dev.medallion.connectors.delta;

import org.jspecify.annotations.NullMarked;
