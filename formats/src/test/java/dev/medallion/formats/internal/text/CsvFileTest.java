package dev.medallion.formats.internal.text;

import static dev.medallion.formats.internal.text.Texts.file;
import static dev.medallion.formats.internal.text.Texts.table;
import static java.nio.charset.StandardCharsets.UTF_8;
import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import dev.medallion.framework.MedallionException;
import java.util.ArrayList;
import java.util.List;
import java.util.Random;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.ValueSource;

class CsvFileTest {
  @ParameterizedTest
  @ValueSource(
      strings = {
        "id,name\n1,a\n2,b",
        "id;name\r\n1;a\r\n2;b\r\n",
        "id\tname\r1\ta\r2\tb\r",
        "id|name\n1|a\n2|b\n\u001a",
        "\ufeff\"id\",\"name\"\n\"1\",\"a\"\n\"2\",\"b\"\n",
        "sep=^\nid^name\n1^a\n2^b\n",
        "Sales, April\nid;name\n1;a\n2;b\n",
        "Sales,\n,\nid,name\n1,a\n,\n\n  \n2,b\n,\n",
        "The 5\" report\n\nid,name\n1,a\n2,b\n",
        "# made today, by me, twice\nid,name\n1,a\n2,b\n",
        " id , name \n 1 , a \n 2 , \"b\" \n",
        "id,name,\n1,a,\n2,b,\n",
        "id,name\n1,a,\n2,b,\n",
        "id,name\n1,a\n\ufeffid,name\n2,b\n"
      })
  void everyFormGivesTheSameTable(String text) {
    assertThat(table(file(text, ""))).containsExactly("id|name", "1|a", "2|b");
    assertThat(table(file(text, ""), "ID", "Name")).containsExactly("id|name", "1|a", "2|b");
  }

  @Test
  void quotesHoldDelimitersLineEndsAndQuotes() {
    assertThat(
            table(
                file("a,b\n\"x,\r\ny\",\"say \"\"hi\"\"\"\n5\" nail,\"\"\n\"C:\\\", kept \n", "")))
        .containsExactly("a|b", "x,\r\ny|say \"hi\"", "5\" nail|", "C:\\| kept ");
    assertThat(table(file("a,b\n\"say \\\"hi\\\", ok\",\"\\\\\"\n", "")))
        .containsExactly("a|b", "say \"hi\", ok|\\");
  }

  @Test
  void brokenRowsHarmNoOther() {
    assertThat(table(file("a,b\n1,\"open\n2,\"x\"\n3\n4,x,y\n4,x,\n5,x\n6,x\n7,\"open", "")))
        .containsExactly(
            "a|b", "!1,\"open", "2|x", "!3", "!4,x,y", "!4,x,", "5|x", "6|x", "!7,\"open");
  }

  @Test
  void recordPastTheLimitIsMalformed() {
    assertThat(
            table(
                file(
                    "a,b\n1,xxxxxx\n2," + "x".repeat(200_000) + "\n3,\"x\n4,x\n5,x\n",
                    "max-record-size = 8")))
        .containsExactly("a|b", "1|xxxxxx", "!2,xxxxxxx", "!3,\"x", "4|x", "5|x");
  }

  @Test
  void decimalCommasAreNotTakenForDelimiters() {
    TextFile file = file("low;high\n1,5;2,25\n3,5;1.234,5\n", "");

    assertThat(table(file)).containsExactly("low|high", "1,5|2,25", "3,5|1.234,5");
    assertThat(file.csv(List.of()).decimalMark()).contains(",");
    assertThat(file("a;b\n1.234;x\n", "").csv(List.of()).decimalMark()).contains("?");
    assertThat(file("a,b\n1.234,x\n", "").csv(List.of()).decimalMark()).isEmpty();
    assertThat(file("a,b\n\"1,234\",.50\n", "").csv(List.of()).decimalMark()).contains(".");
  }

  @Test
  void singleColumnStaysOne() {
    assertThat(table(file("tags\na;b\nc;d\n", ""))).containsExactly("tags", "a;b", "c;d");
    assertThat(table(file("amount\n1.5\namount\n", ""))).containsExactly("amount", "1.5", "amount");
  }

  @Test
  void everyColumnGetsANameOfItsOwn() {
    assertThat(table(file(",a,A,\"two\nlines\",2020\n0,1,2,3,4\n", "")))
        .containsExactly("column_1|a|A_2|two lines|2020", "0|1|2|3|4");
  }

  @Test
  void fileWithoutAHeaderMustSaySo() {
    assertThatThrownBy(() -> table(file("1,a\n2,b\n", "")))
        .hasMessageContainingAll("line 1", "1,a", "Set header to false");
    assertThat(table(file("1,a\n2,b\n", "header = false")))
        .containsExactly("column_1|column_2", "1|a", "2|b");
    assertThat(table(file("x,y\n1,a\n", "header = false, skip-lines = 1"), "id", "name"))
        .containsExactly("id|name", "1|a");
  }

  @Test
  void optionsOverruleTheFile() {
    assertThat(table(file("a;b,c\n'1,';\"2\n", "delimiter = \";\", quote = \"'\"")))
        .containsExactly("a|b,c", "1,|\"2");
    assertThat(table(file("a,b\n\"1, 2\n", "quote = none, trim = true")))
        .containsExactly("a|b", "\"1|2");
  }

  @Test
  void namesMatchLooselyOnlyWhereThatLeavesNoChoice() {
    assertThat(
            ColumnNames.match(
                List.of("trip_id", "total", "ab", "cafe", "x"),
                List.of("Total ($)", "Trip ID", "a b", "a-b", "Café")))
        .containsExactly(1, 0, -1, 4, -1);
  }

  @Test
  void partsGiveEachRowOnceWhereverTheyAreCut() {
    Random random = new Random(1);
    List<String> cells =
        List.of("x", "two\nlines", "\n", "a,b\n1,2,3\n", "\"", ",\"\n\",", "é\r\n");
    for (int round = 0; round < 40; round++) {
      StringBuilder text = new StringBuilder("Title here\nid,a,b\n");
      List<String> expected = new ArrayList<>();
      for (int id = 0; id < 300; id++) {
        String a = cells.get(random.nextInt(cells.size()));
        String b = cells.get(random.nextInt(cells.size()));
        text.append(
            id
                + ",\""
                + a.replace("\"", "\"\"")
                + "\",\""
                + b.replace("\"", "\"\"")
                + (id % 7 == 0 ? "\"\r\n\r\n" : "\"\n"));
        expected.add(id + "|" + a + "|" + b);
      }
      CsvFile csv = file(text.toString(), "").csv(List.of());
      List<String> found = new ArrayList<>();
      int step = 1 + random.nextInt(2000);
      for (long from = 0; from < text.toString().getBytes(UTF_8).length; from += step) {
        found.addAll(Texts.rows(csv, from, from + step));
      }

      assertThat(found).as("round %d", round).isEqualTo(expected);
    }
  }

  @Test
  void cutInsideACellThatLooksLikeRowsFailsAndNamesTheWayOut() {
    CsvFile csv = file("id,text\n1,\"" + "7,x\n".repeat(100) + "\"\n2,y\n", "").csv(List.of());

    assertThatThrownBy(() -> Texts.rows(csv, 0, 100)).hasMessageContaining("split = false");
    assertThat(Texts.rows(csv, 0, Long.MAX_VALUE)).hasSize(2);
  }

  @Test
  void damagedBytesAreReadOrRefusedButNeverCrash() {
    Random random = new Random(2);
    byte[] signs = "\",;\n\r\\ \t{}[]\0".getBytes(UTF_8);
    int read = 0;
    for (int round = 0; round < 2000; round++) {
      byte[] bytes =
          (round % 2 == 0 ? "id,name\n1,\"a\"\"b\"\n2,é\n" : "[{\"a\":\"b\"},\n{\"a\":[1]}]")
              .getBytes(UTF_8);
      for (int change = 0; change < 4; change++) {
        bytes[random.nextInt(bytes.length)] =
            random.nextInt(4) > 0 ? signs[random.nextInt(signs.length)] : (byte) random.nextInt();
      }
      assertThat(Texts.records(file(bytes, ""))).hasSizeLessThan(bytes.length);
      try {
        read += table(file(bytes, "")).size();
      } catch (MedallionException refusal) {
        assertThat(refusal).hasMessageStartingWith("Cannot read sample: ");
      }
    }
    assertThat(read).isPositive();
  }
}
