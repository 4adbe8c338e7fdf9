/** What the audits of all kinds of table share. */
@NullMarked
package dev.medallion.framework.internal.audit;

import org.jspecify.annotations.NullMarked;
