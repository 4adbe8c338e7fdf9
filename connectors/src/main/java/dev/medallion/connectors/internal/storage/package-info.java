/** Folders and S3 buckets: how they are reached and listed. */
@NullMarked
package dev.medallion.connectors.internal.storage;

import org.jspecify.annotations.NullMarked;
