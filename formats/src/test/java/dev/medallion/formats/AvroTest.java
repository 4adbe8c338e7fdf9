package dev.medallion.formats;

import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;
import static org.assertj.core.api.Assertions.entry;

import dev.medallion.framework.MedallionException;
import dev.medallion.framework.RunContext;
import dev.medallion.internal.Json;
import dev.medallion.sandbox.SchemaRegistry;
import dev.medallion.testkit.SharedResources;
import dev.medallion.testkit.TestSpark;
import java.io.IOException;
import java.io.InputStream;
import java.net.HttpURLConnection;
import java.nio.ByteBuffer;
import java.nio.charset.StandardCharsets;
import java.nio.file.Path;
import java.util.Arrays;
import java.util.HexFormat;
import java.util.List;
import java.util.Map;
import java.util.UUID;
import org.apache.avro.Schema;
import org.junit.jupiter.api.AfterEach;
import org.junit.jupiter.api.BeforeEach;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.extension.ExtendWith;
import org.junit.jupiter.api.io.TempDir;

@ExtendWith(SharedResources.class)
class AvroTest {
  private static final Schema FIRST =
      Avro.record("{'name':'id','type':'long'},{'name':'name','type':'string'}");

  @TempDir Path folder;
  private final SchemaRegistry registry = SchemaRegistry.start(0);

  private RunContext context;

  @BeforeEach
  void start(TestSpark spark) {
    context = DecoderProbe.context(spark, "UTC");
  }

  @AfterEach
  void stop() {
    registry.close();
  }

  @Test
  void logicalTypesAndUnionsGiveTheirColumnsAndValues() throws IOException {
    Schema schema =
        Avro.record(
            """
        {'name':'day','type':{'type':'int','logicalType':'date'}},
        {'name':'at','type':{'type':'long','logicalType':'timestamp-millis'}},
        {'name':'wall','type':{'type':'long','logicalType':'local-timestamp-micros'}},
        {'name':'clock','type':{'type':'int','logicalType':'time-millis'}},
        {'name':'price','type':{'type':'fixed','name':'F','size':2,'logicalType':'decimal','precision':4,'scale':2}},
        {'name':'suit','type':{'type':'enum','name':'Suit','symbols':['A','B']}},
        {'name':'wide','type':['int','long']},
        {'name':'either','type':['null','string','double']},
        {'name':'next','type':['null',{'type':'record','name':'Node','fields':[{'name':'next','type':['null','Node']}]}]}
        """);
    DecoderProbe probe = bare(schema, "");
    byte[] record =
        Avro.fromJson(
            schema,
            "{'day':18353,'at':-1,'wall':1,'clock':3600500,'price':'\\u00ff\\u006a','suit':'B','wide':{'int':7},'either':{'double':1.5},'next':{'Node':{'next':{'Node':{'next':null}}}}}");

    assertThat(probe.type().catalogString())
        .isEqualTo(
            "struct<day:date,at:timestamp,wall:timestamp_ntz,clock:string,price:decimal(4,2),suit:string,wide:bigint,either:struct<member0:string,member1:double>,next:struct<next:string>>");
    assertThat(probe.read(record).outcome())
        .isEqualTo(
            "{'day':'2020-04-01','at':'1969-12-31T23:59:59.999Z','wall':'1970-01-01T00:00:00.000001','clock':'01:00:00.5','price':-1.50,'suit':'B','wide':7,'either':{'member0':null,'member1':1.5},'next':{'next':'{\\'next\\':null}'}}");
    assertThat(
            bare(schema, "schema = 'either STRING, price DOUBLE, day TIMESTAMP'")
                .read(record)
                .outcome())
        .isEqualTo("{'either':'1.5','price':-1.5,'day':'2020-04-01T00:00:00Z'}");
  }

  @Test
  void aValueThatItsColumnCannotHoldIsRejected() throws IOException {
    assertThat(
            bare(FIRST, "schema = 'id INT, name INT'")
                .read(Avro.bare(FIRST, 1L << 40, "x"))
                .errors())
        .satisfiesExactly(
            error -> assertThat(error).startsWith("id: 1099511627776 is out of the range"),
            error -> assertThat(error).startsWith("name: \"x\""));
  }

  @Test
  void framingReadAsBareAvroOrAsJsonIsRejectedByName() throws IOException {
    byte[] framed = Avro.framed(7, Avro.bare(FIRST, 1L, "a"));

    assertThat(bare(FIRST, "").read(framed).outcome()).contains("Confluent's framing", "id 7");
    assertThat(
            bare(FIRST, "")
                .read(
                    Avro.bare(FIRST, 1L, "a"),
                    null,
                    Map.of("__value_schema_id", Avro.framed(7, new byte[0])))
                .outcome())
        .contains("Confluent's framing");
    assertThat(new DecoderProbe(context, "schema = 'id INT'").read(framed).outcome())
        .contains("Confluent's framing");
    assertThat(bare(FIRST, "framing = confluent").read(framed).outcome())
        .isEqualTo("{'id':1,'name':'a'}");
  }

  @Test
  void bareAvroReadAsFramedIsRejectedByName() {
    registry.register("t-value", FIRST.toString());

    assertThat(framed("").read(Avro.bare(FIRST, 1L, "abcdef")).outcome())
        .contains("lacks Confluent's framing");
    assertThat(framed("").read(Avro.bare(FIRST, 0L, "abcdef")).outcome())
        .contains("Confluent's framing", "bare Avro");
  }

  @Test
  void bareAvroThatOnlyStartsLikeAFrameIsRead() throws IOException {
    assertThat(
            bare(Avro.record("{'name':'d','type':'double'}"), "")
                .read(HexFormat.of().parseHex("000000000100f03f"))
                .errors())
        .isEmpty();
    assertThat(bare(FIRST, "").read(Avro.bare(FIRST, 0L, "abcdef")).outcome())
        .isEqualTo("{'id':0,'name':'abcdef'}");
  }

  @Test
  void aRecordThatReadsBothWaysNeedsItsFramingStated() throws IOException {
    Schema schema = Avro.record("{'name':'f','type':'float'},{'name':'t','type':'string'}");
    byte[] record = Avro.framed(12, Avro.bare(schema, 0f, "a"));

    assertThat(bare(schema, "").read(record).outcome()).contains("Set framing");
    assertThat(bare(schema, "framing = bare").read(record).errors()).isEmpty();
  }

  @Test
  void theSchemaIsNamedByIdOrGuidInThePrefixOrInAHeader() throws IOException {
    int id = registry.register("t-value", FIRST.toString());
    UUID guid;
    try (InputStream reply =
        java.net.URI.create(registry.url() + "/schemas/ids/" + id).toURL().openStream()) {
      guid =
          UUID.fromString(
              Json.tree(new String(reply.readAllBytes(), StandardCharsets.UTF_8))
                  .path("guid")
                  .asText());
    }
    byte[] byGuid =
        ByteBuffer.allocate(17)
            .put((byte) 1)
            .putLong(guid.getMostSignificantBits())
            .putLong(guid.getLeastSignificantBits())
            .array();
    byte[] body = Avro.bare(FIRST, 0L, "abcdef");
    DecoderProbe probe = framed("");

    for (byte[] frame : List.of(Avro.framed(id, new byte[0]), byGuid)) {
      assertThat(probe.read(com.google.common.primitives.Bytes.concat(frame, body)).outcome())
          .isEqualTo("{'id':0,'name':'abcdef'}");
      assertThat(probe.read(body, null, Map.of("__value_schema_id", frame)).outcome())
          .isEqualTo("{'id':0,'name':'abcdef'}");
    }
  }

  @Test
  void aFieldAddedWhileTheJobRunsIsReportedAsUnknown() {
    int first = registry.register("t-value", FIRST.toString());
    DecoderProbe probe = framed("");
    Schema second =
        Avro.record(
            "{'name':'tags','type':{'type':'array','items':'string'}},{'name':'name','type':'string'},{'name':'id','type':'int'}");
    DecoderProbe.Result result =
        probe.read(
            Avro.framed(
                registry.register("t-value", second.toString()),
                Avro.bare(second, List.of("x"), "b", 2)));

    assertThat(result.outcome()).isEqualTo("{'id':2,'name':'b'}");
    assertThat(result.unknown()).containsExactly(entry("tags", "[\"x\"]"));
    assertThat(framed("").type()).as("the columns of a later batch").isEqualTo(probe.type());
    assertThat(probe.read(Avro.framed(first, Avro.bare(FIRST, 1L, "a"))).outcome())
        .isEqualTo("{'id':1,'name':'a'}");
  }

  @Test
  void olderRecordsFollowTheAliasesAndDefaultsOfTheLatestSchema() {
    int first = registry.register("t-value", FIRST.toString());
    registry.register(
        "t-value",
        Avro.record(
                "{'name':'id','type':'long'},{'name':'title','type':'string','aliases':['name']},{'name':'currency','type':'string','default':'USD'}")
            .toString());

    assertThat(framed("").read(Avro.framed(first, Avro.bare(FIRST, 1L, "a"))).outcome())
        .isEqualTo("{'id':1,'title':'a','currency':'USD'}");
  }

  @Test
  void referencesAreResolvedThroughEveryLevel() throws IOException {
    registry.register(
        "a/city",
        "{'type':'enum','name':'City','namespace':'x','symbols':['OSLO']}".replace('\'', '"'));
    Map<String, Object> city = Map.of("name", "x.City", "subject", "a/city", "version", 1);
    post(
        "address",
        "{'type':'record','name':'x.Address','fields':[{'name':'city','type':'x.City'}]}",
        List.of(city));
    int id =
        post(
            "t-value",
            "{'type':'record','name':'Person','fields':[{'name':'home','type':'x.Address'},{'name':'born','type':'x.City'}]}",
            List.of(Map.of("name", "x.Address", "subject", "address", "version", 1), city));

    assertThat(framed("").read(Avro.framed(id, new byte[] {0, 0})).outcome())
        .isEqualTo("{'home':{'city':'OSLO'},'born':'OSLO'}");
  }

  @Test
  void anOutageFailsTheBatchWhereAPoisonRecordIsOnlyRejected() {
    int id = registry.register("t-value", FIRST.toString());
    DecoderProbe probe = framed("");
    byte[] good = Avro.framed(id, Avro.bare(FIRST, 1L, "a"));

    assertThat(probe.read(Avro.framed(999, new byte[] {2})).outcome())
        .contains("id 999", "does not have");
    assertThat(probe.read(good).errors()).isEmpty();
    registry.close();

    assertThat(framed("schema = 'id INT'").read(good).outcome())
        .as("another task finds the schema cached")
        .isEqualTo("{'id':1}");
    assertThatThrownBy(() -> probe.read(Avro.framed(2, new byte[] {2})))
        .hasMessageContaining(registry.url())
        .isInstanceOfSatisfying(
            MedallionException.class,
            e -> assertThat(e.kind()).isEqualTo(MedallionException.Kind.TRANSIENT));
  }

  @Test
  void corruptLengthsCountsAndDepthsAreRejectedWithoutAllocating() throws IOException {
    byte[] huge = HexFormat.of().parseHex("feffffff0f");
    Schema nulls = Avro.record("{'name':'a','type':{'type':'array','items':'null'}}");
    Schema list = Avro.record("{'name':'next','type':['null','Event']}");
    byte[] deep = new byte[100_000];
    Arrays.fill(deep, (byte) 2);

    assertThat(bare(Avro.record("{'name':'t','type':'string'}"), "").read(huge).outcome())
        .contains("a length of 2147483647");
    assertThat(bare(nulls, "").read(huge).outcome()).contains("a count of 2147483647");
    assertThat(bare(list, "").read(deep).outcome()).contains("max-nesting");
    assertThat(bare(FIRST, "").read(new byte[] {2, 0, 9}).outcome()).contains("left over");
  }

  private DecoderProbe bare(Schema schema, String more) throws IOException {
    return new DecoderProbe(
        context, "format = avro, avro-schema = '" + Avro.file(folder, schema) + "'\n" + more);
  }

  private DecoderProbe framed(String more) {
    return new DecoderProbe(
        context,
        "format = avro, subject = t-value, schema-registry.url = '"
            + registry.url()
            + "'\n"
            + more);
  }

  private int post(String subject, String schema, List<Map<String, Object>> references)
      throws IOException {
    HttpURLConnection http =
        (HttpURLConnection)
            java.net
                .URI
                .create(registry.url() + "/subjects/" + subject + "/versions")
                .toURL()
                .openConnection();
    http.setDoOutput(true);
    http.getOutputStream()
        .write(
            Json.write(Map.of("schema", schema.replace('\'', '"'), "references", references))
                .getBytes(StandardCharsets.UTF_8));
    try (InputStream reply = http.getInputStream()) {
      return Json.tree(new String(reply.readAllBytes(), StandardCharsets.UTF_8)).path("id").asInt();
    }
  }
}
