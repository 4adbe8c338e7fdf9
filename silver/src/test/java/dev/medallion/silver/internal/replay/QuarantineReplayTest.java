package dev.medallion.silver.internal.replay;

import static org.assertj.core.api.Assertions.assertThat;

import dev.medallion.silver.internal.SilverTable;
import dev.medallion.testkit.SharedResources;
import dev.medallion.testkit.TestSpark;
import dev.medallion.testkit.internal.TableRig;
import java.nio.file.Path;
import java.util.Optional;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.extension.ExtendWith;
import org.junit.jupiter.api.io.TempDir;

@ExtendWith(SharedResources.class)
class QuarantineReplayTest {
  @Test
  void replayedChangeFindsItsPlaceAmongTheOthers(TestSpark spark, @TempDir Path folder) {
    TableRig rig =
        new TableRig(
            spark,
            folder,
            SilverTable::new,
            """
        silver.s { from = bronze.b, format = csv, schema = "id INT, v INT, n INT", changes { key = id, order-by = v }
                   rules { small { type = range, columns = n, max = 10 }, sign { type = range, columns = n, min = 0, stage = output } } }
        """);
    rig.send("1,1,1", "1,2,20", "2,1,30", "2,2,2", "3,1,-3");
    rig.run();

    String[] mended = {"silver.s.rules.small.max=1000", "silver.s.rules.sign.min=-9"};
    new QuarantineReplay((SilverTable) rig.tables(mended).get(0), Optional.empty(), rig.context())
        .commit();

    assertThat(rig.lines("SELECT id, n FROM silver.s")).containsExactly("1|20", "2|2", "3|-3");
    assertThat(rig.lines("SELECT _kafka_offset, _disposition FROM quarantine.s"))
        .containsExactly("0|superseded", "2|superseded");
    assertThat(rig.lines("SELECT _kafka_offset FROM changes.s"))
        .containsExactly("0", "1", "2", "3", "4");
  }
}
