package dev.medallion.formats.internal.values;

import java.time.LocalDateTime;
import java.time.ZoneId;
import org.jspecify.annotations.Nullable;

/** A date and time as it was written, with its zone where it had one. */
record ParsedDateTime(LocalDateTime local, @Nullable ZoneId zone) {}
