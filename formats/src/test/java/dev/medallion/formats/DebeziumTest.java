package dev.medallion.formats;

import static org.assertj.core.api.Assertions.assertThat;

import dev.medallion.fixtures.SharedData;
import dev.medallion.framework.RunContext;
import dev.medallion.internal.Json;
import dev.medallion.sandbox.SchemaRegistry;
import dev.medallion.testkit.SharedResources;
import dev.medallion.testkit.TestSpark;
import java.io.IOException;
import java.nio.charset.StandardCharsets;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.Base64;
import java.util.Collections;
import java.util.Comparator;
import java.util.List;
import java.util.Map;
import java.util.Random;
import java.util.TreeMap;
import java.util.stream.Stream;
import org.apache.avro.Schema;
import org.apache.spark.sql.catalyst.InternalRow;
import org.junit.jupiter.api.BeforeAll;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.extension.ExtendWith;

@ExtendWith(SharedResources.class)
class DebeziumTest {
  private static final String PLACEHOLDER = "__debezium_unavailable_value";

  private static RunContext context;

  @BeforeAll
  static void start(TestSpark spark) {
    context = DecoderProbe.context(spark, "UTC");
  }

  @Test
  void theMySqlCaptureLeavesItsRowsInWhateverOrderItArrives() throws IOException {
    List<String> lines =
        new ArrayList<>(Files.readAllLines(SharedData.reference("debezium/mysql-products.jsonl")));
    lines.addAll(lines.stream().map(line -> Json.tree(line).path("payload").toString()).toList());
    Collections.shuffle(lines, new Random(1));
    DecoderProbe probe = json("id INT, description STRING, weight DOUBLE");
    List<DecoderProbe.Result> changes =
        lines.stream().map(line -> probe.read(line.getBytes(StandardCharsets.UTF_8))).toList();

    Map<Integer, InternalRow> table = new TreeMap<>();
    changes.stream()
        .map(DecoderProbe.Result::row)
        .sorted(Comparator.comparing(row -> row.getArray(4).toLongArray(), Arrays::compare))
        .forEach(row -> table.put(row.getInt(0), row));
    table.values().removeIf(row -> row.getString(3).equals("delete"));

    assertThat(changes).allMatch(change -> change.errors().isEmpty());
    assertThat(table.keySet()).containsExactly(101, 102, 103, 104, 105, 106, 107, 108, 109, 110);
    assertThat(table.get(106).getString(1)).isEqualTo("18oz carpenter hammer");
    assertThat(table.get(107).getDouble(2)).isEqualTo(5.099999904632568);
    assertThat(table.get(110).getDouble(2)).isEqualTo(0.5);
  }

  @Test
  void theConfluentCaptureInsertsRenamesAndDeletes() throws IOException {
    Path schema = SharedData.reference("debezium/confluent-schema.avsc");
    try (SchemaRegistry registry = SchemaRegistry.start(0)) {
      registry.register("person-value", Files.readString(schema), 81);
      DecoderProbe probe =
          new DecoderProbe(
              context,
              "format = debezium-avro, subject = person-value, schema-registry.url = '"
                  + registry.url()
                  + "'");
      String row =
          "{'id':1,'name':'%s','description':'test debezium avro data','weight':21.799999237060547,'op':'%s','position':[5,%d,";

      assertThat(probe.read(capture("insert")).outcome())
          .startsWith(row.formatted("lisi", "upsert", 213795));
      assertThat(probe.read(capture("update")).outcome())
          .startsWith(row.formatted("zhangsan", "upsert", 214095));
      assertThat(probe.read(capture("delete")).outcome())
          .startsWith(row.formatted("zhangsan", "delete", 214438));
    }
    assertThat(
            new DecoderProbe(context, "format = debezium-avro, avro-schema = '" + schema + "'")
                .read(capture("insert"))
                .outcome())
        .contains("Confluent's framing", "id 81");
  }

  @Test
  void decimalsAndCountsAreDecodedByTheWrappersSchemaWhereverItStands() {
    String schema =
        """
        'schema':{'type':'struct','fields':[{'field':'after','type':'struct','fields':[
          {'field':'a','type':'bytes','name':'org.apache.kafka.connect.data.Decimal','parameters':{'scale':'2'}},
          {'field':'b','type':'array','items':{'type':'bytes','name':'org.apache.kafka.connect.data.Decimal','parameters':{'scale':'2'}}},
          {'field':'c','type':'struct','name':'io.debezium.data.VariableScaleDecimal'},
          {'field':'d','type':'int32','name':'io.debezium.time.Date'},
          {'field':'e','type':'int64','name':'io.debezium.time.Timestamp'},
          {'field':'f','type':'int64','name':'io.debezium.time.MicroTimestamp'},
          {'field':'g','type':'int64','name':'io.debezium.time.MicroTime'}]}]}""";
    String payload =
        "'payload':"
            + insert(
                "'a':'BNI=','b':['/2o='],'c':{'scale':3,'value':'BNI='},'d':18353,'e':1585699200123,'f':1585699200123,'g':-90000000000");
    DecoderProbe probe =
        json(
            "a DECIMAL(10,3), b ARRAY<DOUBLE>, c DECIMAL(10,3), d DATE, e TIMESTAMP, f TIMESTAMP, g STRING");

    for (String event :
        List.of("{" + schema + "," + payload + "}", "\uFEFF{" + payload + "," + schema + "}")) {
      assertThat(probe.read(event).outcome())
          .startsWith(
              "{'a':12.340,'b':[-1.5],'c':1.234,'d':'2020-04-01','e':'2020-04-01T00:00:00.123Z','f':'1970-01-19T08:28:19.200123Z','g':'-25:00:00',");
    }
  }

  @Test
  void withoutTheWrapperTheColumnsTypeDecidesAndTheAmbiguousIsRejected() {
    DecoderProbe probe = json("a DECIMAL(10,2), d DATE, t TIMESTAMP");
    DecoderProbe told =
        new DecoderProbe(
            context,
            "format = debezium-json, schema = 'a DECIMAL(10,2), t TIMESTAMP', epoch-unit = millis, debezium-decimals = text");

    assertThat(probe.read(insert("'a':'BNI=','d':18353,'t':1585699200000001")).outcome())
        .startsWith("{'a':12.34,'d':'2020-04-01','t':'2020-04-01T00:00:00.000001Z',");
    assertThat(probe.read(insert("'a':'1.50'")).outcome()).startsWith("{'a':1.50,");
    assertThat(probe.read(insert("'a':'1234','t':1585699200000")).outcome())
        .contains("debezium-decimals", "epoch-unit");
    assertThat(told.read(insert("'a':'1234','t':1585699200000")).outcome())
        .startsWith("{'a':1234.00,'t':'2020-04-01T00:00:00Z',");
  }

  @Test
  void positionsOrderAsTheLogDoes() {
    Stream<String> mySql =
        Stream.of(
            "'op':'r','source':{'file':'bin.999999','pos':154,'row':0}",
            "'op':'u','source':{'file':'bin.999999','pos':154,'row':0}",
            "'op':'u','source':{'file':'bin.999999','pos':154,'row':1}",
            "'op':'u','source':{'file':'bin.999999','pos':1000,'row':0}",
            "'op':'u','source':{'file':'bin.1000000','pos':4,'row':0}");
    Stream<String> postgres =
        Stream.of(
            "'op':'c','source':{'lsn':9,'snapshot':'last'}",
            "'op':'d','source':{'lsn':9}",
            "'op':'c','source':{'lsn':9,'snapshot':'false'}",
            "'op':'r','source':{'lsn':null,'sequence':'[\\'9\\',\\'10\\']'}",
            "'op':'t','source':{'lsn':'1/0'}");
    DecoderProbe probe = json("id INT");

    for (Stream<String> log : List.of(mySql, postgres)) {
      assertThat(
              log.map(
                  event ->
                      probe
                          .read("{'before':{'id':1},'after':{'id':1}," + event + "}")
                          .row()
                          .getArray(2)
                          .toLongArray()))
          .isSortedAccordingTo(Arrays::compare)
          .extracting(Arrays::toString)
          .doesNotHaveDuplicates();
    }
  }

  @Test
  void aDeleteTakesItsColumnsFromBeforeOrElseFromTheKey() {
    DecoderProbe probe = json("id INT, n INT");
    String event = "{'op':'d','before':%s,'source':{'lsn':1},'ts_ms':1000}";
    String deleted =
        "{'id':7,'n':null,'op':'delete','position':[1,1],'at':'1970-01-01T00:00:01Z','unavailable':null}";

    assertThat(probe.read(event.formatted("{'id':7}")).outcome()).isEqualTo(deleted);
    for (String before : List.of("null", "{'id':7,'n':'bad'}")) {
      for (String key :
          List.of("{'id':7}", "{'schema':{'fields':[{'field':'id'}]},'payload':{'id':7}}")) {
        assertThat(
                probe
                    .read(
                        DecoderProbe.bytes(event.formatted(before)),
                        DecoderProbe.bytes(key),
                        Map.of())
                    .outcome())
            .isEqualTo(deleted);
      }
    }
    assertThat(probe.read(event.formatted("null")).outcome()).contains("names no row");
  }

  @Test
  void thePlaceholderIsNamedAndNeverStored() {
    byte[] bytes = PLACEHOLDER.getBytes(StandardCharsets.UTF_8);
    String row =
        "'t':'%1$s','b':'%2$s','s':'%1$s','a':['%1$s'],'n':%3$s,'kept':'x'"
            .formatted(
                PLACEHOLDER, Base64.getEncoder().encodeToString(bytes), Arrays.toString(bytes));

    assertThat(
            json("t STRING, b BINARY, s STRUCT<x: INT>, a ARRAY<STRING>, n ARRAY<INT>, kept STRING")
                .read(insert(row))
                .outcome())
        .startsWith("{'t':null,'b':null,'s':null,'a':null,'n':null,'kept':'x',")
        .endsWith("'unavailable':['t','b','s','a','n']}");
  }

  @Test
  void whatIsNoUsableChangeIsRejectedWithTheReason() {
    DecoderProbe probe = json("id INT");

    assertThat(probe.read("{'id':1}").outcome()).contains("no op");
    assertThat(probe.read("{'op':'x'}").outcome()).contains("\"x\" is not one of");
    assertThat(probe.read("{'op':'u','source':{'lsn':1}}").outcome()).contains("names no row");
    assertThat(probe.read("{'op':'c','after':{'id':1},'source':{}}").outcome())
        .contains("no log position");
    assertThat(probe.read("{'op':'m','source':{'lsn':1,'ts_ms':2},'ts_ms':3}").outcome())
        .contains("'op':'message'", "00:00:00.002Z");
  }

  @Test
  void avroEventsCarryTimesPlaceholdersAndKeysToo() throws IOException {
    Schema key = Avro.record("{'name':'id','type':'int'}");
    Schema envelope =
        Avro.record(
            """
        {'name':'before','type':['null',{'type':'record','name':'Value','fields':[{'name':'id','type':'int'},
          {'name':'t','type':{'type':'long','connect.name':'io.debezium.time.MicroTimestamp'}},
          {'name':'big','type':['null','string']}]}]},
        {'name':'after','type':['null','Value']},
        {'name':'source','type':{'type':'record','name':'Source','fields':[{'name':'lsn','type':['null','long']}]}},
        {'name':'op','type':'string'}""");
    try (SchemaRegistry registry = SchemaRegistry.start(0)) {
      int id = registry.register("t-value", envelope.toString());
      byte[] keyBytes = Avro.framed(registry.register("t-key", key.toString()), Avro.bare(key, 7));
      DecoderProbe probe =
          new DecoderProbe(
              context,
              "format = debezium-avro, subject = t-value, schema-registry.url = '"
                  + registry.url()
                  + "'");
      String event = "{'before':null,'after':%s,'source':{'lsn':{'long':5}},'op':'%s'}";
      byte[] update =
          Avro.fromJson(
              envelope,
              event.formatted(
                  "{'Value':{'id':7,'t':1,'big':{'string':'" + PLACEHOLDER + "'}}}", "u"));

      assertThat(probe.read(Avro.framed(id, update)).outcome())
          .isEqualTo(
              "{'id':7,'t':'1970-01-01T00:00:00.000001','big':null,'op':'upsert','position':[5,2],'at':null,'unavailable':['big']}");
      assertThat(
              probe
                  .read(
                      Avro.framed(id, Avro.fromJson(envelope, event.formatted("null", "d"))),
                      keyBytes,
                      Map.of())
                  .outcome())
          .startsWith("{'id':7,'t':null,'big':null,'op':'delete'");
    }
  }

  private static byte[] capture(String name) throws IOException {
    return Files.readAllBytes(SharedData.reference("debezium/confluent-" + name + ".bin"));
  }

  private static String insert(String fields) {
    return "{'after':{" + fields + "},'source':{'lsn':1},'op':'c'}";
  }

  private static DecoderProbe json(String schema) {
    return new DecoderProbe(context, "format = debezium-json, schema = '" + schema + "'");
  }

  @Test
  void aPlaceholderMayBeStatedInHexAsTheConnectorTakesIt() {
    DecoderProbe probe =
        new DecoderProbe(
            context,
            "format = debezium-json, schema = 't STRING', unavailable-value = 'hex:676f6e65'");
    String event = "{\"op\":\"u\",\"source\":{\"lsn\":1},\"after\":{\"t\":\"gone\"}}";

    assertThat(probe.read(event.getBytes(StandardCharsets.UTF_8)).outcome())
        .endsWith("'unavailable':['t']}");
  }
}
