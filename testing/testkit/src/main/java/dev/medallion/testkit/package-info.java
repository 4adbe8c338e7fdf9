/** The suites that a connector or a step must pass, and a Spark session for tests. */
@NullMarked
package dev.medallion.testkit;

import org.jspecify.annotations.NullMarked;
