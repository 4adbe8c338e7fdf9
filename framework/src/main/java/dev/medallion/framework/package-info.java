/** What users program against: the three contracts, the streaming job template and flows. */
@NullMarked
package dev.medallion.framework;

import org.jspecify.annotations.NullMarked;
