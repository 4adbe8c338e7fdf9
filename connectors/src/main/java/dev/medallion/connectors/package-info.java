/** What several connectors share. Each connector is a package below this one. */
@NullMarked
package dev.medallion.connectors;

import org.jspecify.annotations.NullMarked;
