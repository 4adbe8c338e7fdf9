/** Runs a pipeline file on given records in a JUnit 5 test. See {@link PipelineExtension}. */
@NullMarked
package dev.medallion.testkit.junit;

import org.jspecify.annotations.NullMarked;
