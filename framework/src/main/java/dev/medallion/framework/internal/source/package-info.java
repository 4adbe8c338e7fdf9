/** What the engine asks of sources beyond the public contract. */
@NullMarked
package dev.medallion.framework.internal.source;

import org.jspecify.annotations.NullMarked;
