/** Every use of Spark's internals and of Scala, so that an upgrade touches only this package. */
@NullMarked
package dev.medallion.framework.internal.spark;

import org.jspecify.annotations.NullMarked;
