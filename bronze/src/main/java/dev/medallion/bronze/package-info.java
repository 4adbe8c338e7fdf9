/** Raw ingestion: what arrived, untouched. Not part of the public API. */
@NullMarked
package dev.medallion.bronze;

import org.jspecify.annotations.NullMarked;
