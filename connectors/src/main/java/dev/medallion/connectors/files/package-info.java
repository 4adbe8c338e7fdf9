/** Files in a folder or in an S3 bucket, as sources and as sinks. */
@NullMarked
package dev.medallion.connectors.files;

import org.jspecify.annotations.NullMarked;
