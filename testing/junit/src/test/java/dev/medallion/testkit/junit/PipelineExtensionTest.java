package dev.medallion.testkit.junit;

import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import java.nio.file.Path;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.extension.RegisterExtension;

class PipelineExtensionTest {
  private static final Path FILE =
      Path.of(System.getProperty("medallion.root"), "testing/junit/src/test/resources/shop.conf");

  @RegisterExtension final PipelineExtension shop = PipelineExtension.of(FILE);

  @RegisterExtension
  final PipelineExtension mistyped =
      PipelineExtension.of(FILE, "bronze.orders.source.topik=orders");

  @Test
  void kafkaAndADatabaseAreStoodInForAndNothingIsPublished() {
    PipelineTables tables =
        shop.given("silver.orders.steps[0]", shop.rows("customer INT, country STRING", "7, 'NO'"))
            .given(
                "bronze.orders",
                "{\"id\":1,\"customer\":7,\"total\":10}",
                "{\"id\":2,\"total\":-1}")
            .given("bronze.orders", "{\"id\":1,\"customer\":7,\"total\":99}", null)
            .run();

    assertThat(tables.lines("SELECT * FROM gold.revenue"))
        .singleElement()
        .asString()
        .startsWith("NO|10.00");
    assertThat(tables.lines("SELECT id, share FROM gold.shares")).containsExactly("1|100");
    assertThat(
            tables.lines("SELECT _kafka_topic, _kafka_offset, _disposition FROM quarantine.orders"))
        .containsExactly("orders|1|rejected", "orders|2|duplicate", "orders|3|tombstone");
  }

  @Test
  void linesAreReadAsTheSourceWouldReadAFile() {
    PipelineTables tables = shop.given("bronze.stock", "item;units", "a,b;3", "c;many").run();

    assertThat(tables.lines("SELECT item, units FROM silver.stock")).containsExactly("a,b|3");
    assertThat(tables.lines("SELECT _reasons FROM quarantine.stock"))
        .singleElement()
        .asString()
        .contains("many");
  }

  @Test
  void flowKeepsItsWriteModeAndALaterRunGoesOn() {
    shop.given("flows.prices", "{\"item\":\"a\",\"price\":1}", "{\"item\":\"b\",\"price\":2}")
        .run();
    PipelineTables tables =
        shop.given(
                "flows.prices",
                shop.rows(
                    "_raw_key STRING, _raw_value STRING", "'a', '{\"item\":\"a\",\"price\":5}'"))
            .run();

    assertThat(tables.lines("SELECT item, price FROM flows.prices")).containsExactly("a|5", "b|2");
  }

  @Test
  void mistakesGetASentence() {
    assertThatThrownBy(shop::run).hasMessage("No source has records. Call given before run.");
    assertThatThrownBy(() -> shop.given("bronze.order", "{}"))
        .hasMessageContaining("Did you mean \"bronze.orders\"?");
    assertThatThrownBy(() -> mistyped.given("bronze.orders", "{}"))
        .hasMessageContaining("topik: unknown key");
    assertThatThrownBy(() -> shop.given("silver.orders.steps[0]", "{}"))
        .hasMessageContaining("Give it rows");
    assertThatThrownBy(() -> shop.given("flows.prices", shop.rows("id INT", "1")))
        .hasMessageContaining("need _raw_value");
    assertThatThrownBy(() -> shop.given("bronze.orders", "{}").run())
        .hasMessageContaining("silver.orders needs records from silver.orders.steps[0]");
    assertThatThrownBy(() -> PipelineExtension.of(FILE).run())
        .hasMessageContaining("@RegisterExtension");
  }
}
