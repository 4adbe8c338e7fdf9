package dev.medallion.conformance;

import static org.assertj.core.api.Assertions.assertThat;

import dev.medallion.fixtures.Commands;
import dev.medallion.testkit.SharedResources;
import dev.medallion.testkit.TestSpark;
import java.io.IOException;
import java.nio.file.Path;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.extension.ExtendWith;
import org.junit.jupiter.api.io.TempDir;

/** The build's tests use MariaDB. This is Oracle's server, as a source and as a target. */
@ExtendWith(SharedResources.class)
class MySqlCheck {
  private static final String COLUMNS =
      "id, name, total, ratio, hex(proof), born, wall, instant, unsigned_big";

  @Test
  void tableIsFollowedAndMirroredExactly(TestSpark spark, MySqlServer mysql, @TempDir Path folder)
      throws IOException {
    mysql.execute(
        """
        CREATE USER etl IDENTIFIED BY 'pa ss&word';
        GRANT ALL ON shop.* TO etl;
        CREATE TABLE people (id INT PRIMARY KEY, version INT, name TEXT, total DECIMAL(30,4), ratio DOUBLE,
          proof BLOB, born DATE, wall DATETIME(6), instant TIMESTAMP(6) NULL, unsigned_big BIGINT UNSIGNED);
        INSERT INTO people VALUES
          (1, 1, 'naïve 😀', -12345678901234567890.0001, 0.1, x'00ff', '1000-01-01',
            '9999-12-31 23:59:59.999999', '2021-11-07 06:30:00.000001', 18446744073709551615),
          (2, 2, NULL, NULL, NULL, NULL, NULL, NULL, NULL, NULL)
        """);
    PipelineFolder pipeline =
        new PipelineFolder(spark, folder)
            .define(
                """
        connections.shop { type = mysql, jdbc-url = "%s", user = etl, credential = "file:password" }
        bronze.people.source { connection = shop, table = people, incremental-column = version }
        silver.people {
          from = bronze.people, changes { key = [id], order-by = [version] }
          publish.mirror { connection = shop, table = mirror }
        }
        gold.names { from = silver.people, group-by = [name], aggregates = ["count(*) AS n"], publish.report { connection = shop, table = names } }
        """
                    .formatted(mysql.jdbcUrl()));
    pipeline.write("password", "pa ss&word");
    pipeline.run();
    mysql.execute(
        "UPDATE people SET name = 'Ann', version = 3 WHERE id = 2; INSERT INTO people (id, version, name) VALUES (3, 4, 'ann')");
    pipeline.run();

    assertThat(mysql.lines("SELECT " + COLUMNS + " FROM mirror"))
        .hasSize(3)
        .isEqualTo(mysql.lines("SELECT " + COLUMNS + " FROM people"));
    assertThat(mysql.lines("SELECT name, n FROM names"))
        .containsExactly("Ann|1", "ann|1", "naïve 😀|1");
    pipeline.succeed("audit");

    pipeline.write("password", "another");
    Commands.Outcome refused = pipeline.attempt("run", "--available-now");
    assertThat(refused.status()).isOne();
    assertThat(refused.err()).contains("Access denied").doesNotContain("another");
  }
}
