/** Quality rules, and the verdicts that rules and steps pass on rows. */
@NullMarked
package dev.medallion.framework.internal.rules;

import org.jspecify.annotations.NullMarked;
