package dev.medallion.testkit;

import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import dev.medallion.framework.BatchMark;
import dev.medallion.framework.DataLoader;
import dev.medallion.framework.Lineage;
import dev.medallion.framework.LoadException;
import dev.medallion.framework.LoadResult;
import dev.medallion.framework.PipelineConfig;
import dev.medallion.framework.Records;
import dev.medallion.framework.Sink;
import dev.medallion.framework.WriteMode;
import dev.medallion.framework.config.Option;
import dev.medallion.framework.config.Problem;
import dev.medallion.framework.config.Settings;
import java.util.List;
import org.apache.spark.sql.Dataset;
import org.apache.spark.sql.Row;
import org.junit.jupiter.api.Test;

/** What every {@link DataLoader} must do. A mode that it lacks, it must refuse. */
public abstract class LoaderSuite extends ContractSuite {
  /** The columns of the rows that the suite loads. */
  protected static final String SCHEMA = "id BIGINT, name STRING";

  protected abstract DataLoader loader();

  /** The settings of a new sink that holds nothing. */
  protected abstract Settings newSink();

  /** The rows of {@link #SCHEMA} that the sink holds, read without the code under test. */
  protected abstract Dataset<Row> contents(Settings sink);

  /** Valid settings of a sink that cannot be written. */
  protected abstract Settings brokenSink();

  @Test
  final void isFoundByItsTypeAndListsEveryMistake() {
    PipelineConfig config = context().config();
    Settings settings = newSink().with(Option.text("type"), loader().sinkType());

    assertThat(Sink.of(settings, config).validate(config).errors()).isEmpty();
    assertNamesUnknownKeys(Sink.of(withUnknownKeys(settings), config).validate(config));
    assertDescribed(loader().options());
  }

  @Test
  final void appendAdds() {
    Settings sink = newSink();

    assertThat(load(sink, "1, 'a'", "2, NULL")).isEqualTo(LoadResult.written(2));
    assertThat(load(sink)).isEqualTo(LoadResult.written(0));
    load(sink, "1, 'a'");

    assertThat(held(sink)).containsExactly("1|a", "1|a", "2|null");
  }

  @Test
  final void overwriteReplacesOrIsRefused() {
    Settings sink = newSink().with(Sink.WRITE_MODE, "overwrite");
    if (carriesOut(WriteMode.OVERWRITE, sink)) {
      load(sink, "1, 'a'", "2, 'b'");
      load(sink, "3, 'c'");

      assertThat(held(sink)).containsExactly("3|c");
    }
  }

  @Test
  final void upsertKeepsTheLastRowOfEachKeyOrIsRefused() {
    Settings sink = newSink().with(Sink.WRITE_MODE, "upsert").with(Sink.UPSERT_KEYS, "id");
    if (carriesOut(WriteMode.UPSERT, sink)) {
      load(sink, "1, 'a'", "2, 'b'", "4, 'gone'", "NULL, 'x'");
      Dataset<Row> changes =
          spark()
              .rows(
                  SCHEMA + ", _deleted BOOLEAN",
                  "2, 'first', false",
                  "2, 'last', false",
                  "3, 'c', false",
                  "4, NULL, true",
                  "5, NULL, true",
                  "NULL, 'y', false");
      for (int time = 0; time < 2; time++) {
        new Sink(loader(), sink).load(records(changes), context());
      }

      assertThat(held(sink)).containsExactly("1|a", "2|last", "3|c", "null|y");
    }
  }

  @Test
  final void ledgerRecognisesARepeatedBatch() {
    Settings settings = newSink();
    Sink sink = new Sink(loader(), settings);
    BatchMark first = new BatchMark("test/job", "stream", 0, "v1\n{}\n{\"at\":1}");
    BatchMark second = new BatchMark("test/job", "stream", 1, "v1\n{}\n{\"at\":2}");
    assertThat(sink.lastBatch("test/job", context())).isEmpty();

    sink.load(records(spark().rows(SCHEMA, "1, 'a'")), first, context());
    sink.load(records(spark().rows(SCHEMA, "2, 'b'")), second, context());
    sink.load(records(spark().rows(SCHEMA, "2, 'b'")), second, context());

    if (loader().keepsLedger()) {
      assertThat(held(settings)).containsExactly("1|a", "2|b");
      assertThat(sink.lastBatch("test/job", context())).contains(second);
    } else {
      assertThat(held(settings)).contains("1|a", "2|b");
    }
  }

  @Test
  final void failureIsNamedWithItsType() {
    Settings sink = brokenSink();

    assertThatThrownBy(() -> load(sink, "1, 'a'"))
        .isInstanceOf(LoadException.class)
        .hasMessageStartingWith("[" + loader().sinkType() + "] ");
  }

  /** Loads rows of {@link #SCHEMA}, written in SQL. */
  protected final LoadResult load(Settings sink, String... tuples) {
    return new Sink(loader(), sink).load(records(spark().rows(SCHEMA, tuples)), context());
  }

  protected final Records records(Dataset<Row> rows) {
    return new Records(rows, Lineage.start("test", context()));
  }

  protected final List<String> held(Settings sink) {
    return Tables.lines(contents(sink), "id", "name");
  }

  private boolean carriesOut(WriteMode mode, Settings sink) {
    boolean supported = loader().writeModes().contains(mode);
    assertThat(new Sink(loader(), sink).validate(context().config()).errors())
        .extracting(Problem::key)
        .isEqualTo(supported ? List.of() : List.of("write-mode"));
    return supported;
  }
}
