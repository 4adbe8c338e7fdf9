package dev.medallion.connectors.database.internal.write;

import dev.medallion.connectors.database.internal.JdbcEndpoint;
import java.io.Serializable;

/** A database to write to. It travels inside tasks. */
public record SinkEndpoint(JdbcEndpoint jdbc, SinkDialect.Factory dialect)
    implements Serializable {}
