/**
 * Real servers in this process, on the loopback address, for the demo, for trials and for tests.
 */
@NullMarked
package dev.medallion.sandbox;

import org.jspecify.annotations.NullMarked;
