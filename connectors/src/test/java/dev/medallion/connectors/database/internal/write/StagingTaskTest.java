package dev.medallion.connectors.database.internal.write;

import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import dev.medallion.connectors.database.internal.DatabaseDialect;
import dev.medallion.connectors.database.internal.JdbcEndpoint;
import dev.medallion.connectors.database.internal.SinkColumn;
import dev.medallion.connectors.database.internal.TableName;
import dev.medallion.connectors.database.internal.ValueType;
import dev.medallion.connectors.database.internal.mysql.MySqlDialect;
import dev.medallion.connectors.database.internal.mysql.MySqlSinkDialect;
import dev.medallion.connectors.database.internal.postgres.PostgresDialect;
import dev.medallion.connectors.database.internal.postgres.PostgresSinkDialect;
import dev.medallion.connectors.database.internal.spark.LoadRows;
import dev.medallion.fixtures.TestDatabase;
import dev.medallion.fixtures.TestMariaDb;
import dev.medallion.fixtures.TestPostgres;
import dev.medallion.testkit.SharedResources;
import java.time.Duration;
import java.util.Iterator;
import java.util.List;
import java.util.Map;
import java.util.function.Supplier;
import java.util.stream.IntStream;
import java.util.stream.LongStream;
import java.util.stream.Stream;
import org.apache.spark.sql.catalyst.InternalRow;
import org.apache.spark.sql.catalyst.expressions.GenericInternalRow;
import org.apache.spark.sql.types.DataTypes;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.extension.ExtendWith;

@ExtendWith(SharedResources.class)
final class StagingTaskTest {
  @Test
  void postgresStagesARetriedPartitionOnce(TestPostgres database) {
    stagesOnce(database, new PostgresDialect(), PostgresSinkDialect::new);
  }

  @Test
  void mySqlStagesARetriedPartitionOnce(TestMariaDb database) {
    stagesOnce(database, new MySqlDialect(), MySqlSinkDialect::new);
  }

  private static void stagesOnce(
      TestDatabase database, DatabaseDialect dialect, SinkDialect.Factory sinks) {
    String name = database.newName();
    String claims = database.newName();
    database.execute(
        "CREATE TABLE %s (id BIGINT); CREATE TABLE %s (part INT PRIMARY KEY, row_count BIGINT)"
            .formatted(name, claims));
    JdbcEndpoint endpoint =
        new JdbcEndpoint(
            dialect, database.jdbcUrl(), Map.of("user", database.user()), Duration.ofMinutes(1));
    TableName table = endpoint.call("resolve", session -> session.resolve(TableName.parse(name)));
    StagingTask task =
        new StagingTask(
            new SinkEndpoint(endpoint, sinks, table, null),
            table,
            table.sibling(claims),
            List.of(new SinkColumn("id", DataTypes.LongType, ValueType.LONG)));
    Supplier<Stream<InternalRow>> rows =
        () -> LongStream.range(0, 50_000).mapToObj(id -> new GenericInternalRow(new Object[] {id}));
    Iterator<InternalRow> dying =
        rows.get().peek(row -> assertThat(row.getLong(0)).isLessThan(49_000)).iterator();

    assertThatThrownBy(() -> task.run(new LoadRows.TaskRows(0, dying)))
        .isInstanceOf(AssertionError.class);
    assertThat(
            IntStream.range(0, 2)
                .parallel()
                .mapToObj(
                    attempt -> task.run(new LoadRows.TaskRows(0, rows.get().iterator())).rows()))
        .containsExactly(50_000L, 50_000L);
    assertThat(database.lines("SELECT COUNT(*) FROM " + name)).containsExactly("50000");
  }
}
