/** Fixtures for tests, and the suite that each implementation of a contract must pass. */
@NullMarked
package dev.medallion.testkit;

import org.jspecify.annotations.NullMarked;
