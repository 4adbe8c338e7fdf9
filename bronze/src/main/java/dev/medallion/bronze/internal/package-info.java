/** Raw ingestion: each record is appended as it arrived. */
@NullMarked
package dev.medallion.bronze.internal;

import org.jspecify.annotations.NullMarked;
