package dev.medallion.examples;

import static org.assertj.core.api.Assertions.assertThat;

import dev.medallion.testkit.junit.PipelineExtension;
import dev.medallion.testkit.junit.PipelineTables;
import java.nio.file.Path;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.extension.RegisterExtension;

class OrdersTest {
  @RegisterExtension final PipelineExtension orders = PipelineExtension.of(Path.of("orders.conf"));

  @Test
  void negativeTotalIsRejected() {
    PipelineTables tables =
        orders
            .given("bronze.orders", "{\"id\": 1, \"total\": 20}", "{\"id\": 2, \"total\": -5}")
            .run();

    assertThat(tables.lines("SELECT id, total FROM silver.orders")).containsExactly("1|20.00");
    assertThat(tables.lines("SELECT _disposition, _reasons FROM quarantine.orders"))
        .singleElement()
        .asString()
        .contains("rejected", "payable");
  }
}
