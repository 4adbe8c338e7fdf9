package dev.medallion.testkit;

import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import dev.medallion.framework.DataExtractor;
import dev.medallion.framework.ExtractionException;
import dev.medallion.framework.Lineage;
import dev.medallion.framework.Records;
import dev.medallion.framework.Source;
import dev.medallion.framework.config.Option;
import dev.medallion.framework.config.Settings;
import java.util.List;
import java.util.Map;
import java.util.concurrent.CopyOnWriteArrayList;
import java.util.concurrent.TimeoutException;
import org.apache.spark.api.java.function.VoidFunction2;
import org.apache.spark.sql.Dataset;
import org.apache.spark.sql.Row;
import org.apache.spark.sql.streaming.StreamingQueryException;
import org.junit.jupiter.api.Test;

/** What every {@link DataExtractor} must do. */
public abstract class ExtractorSuite extends ContractSuite {
  /** The columns of the rows that the suite stores. */
  protected static final String SCHEMA = "id BIGINT, name STRING";

  protected abstract DataExtractor extractor();

  /** Makes a new, empty source of {@link #SCHEMA}, and returns settings that can also stream it. */
  protected abstract Settings newSource();

  /** Adds rows, whose ids rise, without using the code under test. */
  protected abstract void add(Settings source, Dataset<Row> rows);

  /** Valid settings of a source that is not there. */
  protected abstract Settings missingSource();

  @Test
  final void isFoundByItsTypeAndListsEveryMistake() {
    Settings settings = newSource().with(Option.text("type"), extractor().sourceType());

    assertThat(Source.of(settings, context().config()).validate().errors()).isEmpty();
    assertNamesUnknownKeys(Source.of(withUnknownKeys(settings), context().config()).validate());
    assertDescribed(extractor().options());
  }

  @Test
  final void extractsWhatIsThereWithLineage() {
    Settings settings = newSource();
    add(settings, spark().rows(SCHEMA, "1, 'a'", "2, NULL", "3, 'Zoë, \"x\"'"));

    Records records = new Source(extractor(), settings).extract(context());

    assertThat(Tables.lines(records.rows(), "id", "name"))
        .containsExactly("1|a", "2|null", "3|Zoë, \"x\"");
    assertThat(records.lineage())
        .extracting(Lineage::sourceSystem, Lineage::pipelineId, Lineage::runId, Lineage::chain)
        .containsExactly(extractor().sourceType(), "test", context().runId(), List.of());
    assertThat(
            org.apache.spark.sql.avro.SchemaConverters.toAvroType(
                    records.stamped().schema(), false, "record", "")
                .getField(Lineage.COLUMN))
        .isNotNull();
  }

  @Test
  final void streamGoesOnFromItsCheckpoint() throws Exception {
    Settings settings = newSource();
    Source source = new Source(extractor(), settings);
    add(settings, spark().rows(SCHEMA, "1, 'a'", "2, 'b'"));
    Map<String, String> identity = source.identify(context());
    assertThat(drain(source)).containsExactly("1|a", "2|b");

    add(settings, spark().rows(SCHEMA, "3, 'c'"));

    assertThat(drain(source)).containsExactly("3|c");
    assertThat(drain(source)).isEmpty();
    assertThat(source.identify(context())).isEqualTo(identity);
  }

  @Test
  final void missingSourceIsNamedWithItsType() {
    Source source = new Source(extractor(), missingSource());

    assertThatThrownBy(() -> source.extract(context()))
        .isInstanceOf(ExtractionException.class)
        .hasMessageStartingWith("[" + extractor().sourceType() + "] ");
  }

  /** The ids and names that a stream has not yet read. */
  protected final List<String> drain(Source source)
      throws TimeoutException, StreamingQueryException {
    List<String> lines = new CopyOnWriteArrayList<>();
    VoidFunction2<Dataset<Row>, Long> collect =
        (batch, id) -> lines.addAll(Tables.lines(batch, "id", "name"));
    source
        .extractStream(context())
        .rows()
        .writeStream()
        .option("checkpointLocation", folder().resolve("checkpoint").toString())
        .trigger(org.apache.spark.sql.streaming.Trigger.AvailableNow())
        .foreachBatch(collect)
        .start()
        .awaitTermination();
    return lines.stream().sorted().toList();
  }
}
