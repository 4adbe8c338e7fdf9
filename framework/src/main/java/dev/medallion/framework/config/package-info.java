/** Options, the settings that give them values, and the problems found in settings. */
@NullMarked
package dev.medallion.framework.config;

import org.jspecify.annotations.NullMarked;
