/** How Delta sources and sinks turn their settings into reads and commits. */
@NullMarked
package dev.medallion.connectors.internal.delta;

import org.jspecify.annotations.NullMarked;
