/** How file sources read and file sinks commit. */
@NullMarked
package dev.medallion.connectors.internal.files;

import org.jspecify.annotations.NullMarked;
