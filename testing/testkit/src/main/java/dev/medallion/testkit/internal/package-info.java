/** Support for the tests of the layers. It is no part of the API. */
@NullMarked
package dev.medallion.testkit.internal;

import org.jspecify.annotations.NullMarked;
