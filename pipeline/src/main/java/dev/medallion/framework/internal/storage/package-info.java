/** Small files on any of Hadoop's file systems, and the locks that are made of them. */
@NullMarked
package dev.medallion.framework.internal.storage;

import org.jspecify.annotations.NullMarked;
