package dev.medallion.formats;

import static org.assertj.core.api.Assertions.assertThat;

import dev.medallion.framework.RunContext;
import dev.medallion.testkit.SharedResources;
import dev.medallion.testkit.TestSpark;
import java.io.IOException;
import java.nio.file.Path;
import java.util.List;
import java.util.Objects;
import org.apache.avro.Schema;
import org.junit.jupiter.api.BeforeAll;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.extension.ExtendWith;
import org.junit.jupiter.api.io.TempDir;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;

/**
 * What the connectors send in each of their modes gives the database's value, or a rejection that
 * names the option.
 */
@ExtendWith(SharedResources.class)
class DebeziumModesTest {
  private static RunContext context;

  @TempDir Path folder;

  @BeforeAll
  static void start(TestSpark spark) {
    context = DecoderProbe.context(spark, "Asia/Tokyo");
  }

  /** The last column holds the options that settle the value where the event has no schema. */
  @ParameterizedTest
  @CsvSource(
      delimiter = '|',
      quoteCharacter = '`',
      textBlock =
          """
      DATE          | int    | time.Date           | 19782                  | '2024-02-29' |
      DATE          | string | time.IsoDate        | '2024-02-29Z'          | '2024-02-29' |
      TIMESTAMP_NTZ | int    | time.Date           | 19782                  | '2024-02-29T00:00:00' | debezium-types.v = date
      TIMESTAMP_NTZ | string | time.IsoTimestamp   | '2024-02-29T13:05:06.5Z' | '2024-02-29T13:05:06.5' |
      TIMESTAMP     | string | time.ZonedTimestamp | '2024-02-29T13:05:06Z' | '2024-02-29T13:05:06Z' |
      TIMESTAMP_NTZ | long   | time.Timestamp      | 1709211906000          | '2024-02-29T13:05:06' | epoch-unit = millis
      TIMESTAMP     | long   | connect.Timestamp   | 1709211906000          | '2024-02-29T04:05:06Z' | debezium-types.v = timestamp
      TIMESTAMP_NTZ | long   | time.MicroTimestamp | 1709211906000001       | '2024-02-29T13:05:06.000001' |
      TIMESTAMP_NTZ | long   | time.MicroTimestamp | 157766400000000        | '1975-01-01T00:00:00' | debezium-types.v = micro-timestamp
      TIMESTAMP_NTZ | long   | time.NanoTimestamp  | 157766400000000000     | '1975-01-01T00:00:00' | debezium-types.v = nano-timestamp
      STRING        | long   | time.MicroTime      | 47106000001            | '13:05:06.000001' | debezium-types.v = micro-time
      STRING        | int    | time.Time           | 47106500               | '13:05:06.5' | debezium-types.v = time
      STRING        | long   | time.MicroDuration  | 93784500000            | 'PT26H3M4.5S' | debezium-types.v = micro-duration
      BIGINT        | long   | time.MicroDuration  | 93784500000            | 93784500000 |
      STRING        | string | time.Interval       | 'P1Y2M3DT4H5M6.78S'    | 'P1Y2M3DT4H5M6.78S' |
      STRING        | int    |                     | 7                      | '7' | debezium-types.v = plain
      DECIMAL(6,2)  | string |                     | '12.34'                | 12.34 |
      DECIMAL(6,2)  | string |                     | '1234'                 | 1234.00 | debezium-decimals = text
      DECIMAL(6,2)  | double |                     | 12.34                  | 12.34 |
      DOUBLE        | string |                     | 'NEGATIVE_INFINITY'    | '-Infinity' |
      BINARY        | string |                     | '-_8='                 | '+/8=' |
      BINARY        | string |                     | 'ff00ff'               | '/wD/' |
      """)
  void eachModeGivesItsValueWithAndWithoutASchema(
      String type, String physical, String name, String sent, String value, String settles)
      throws IOException {
    String expected = "{'v':" + value + ",";
    assertThat(wrapped(type, physical, name, sent, "")).startsWith(expected);
    assertThat(avro(type, physical, name, sent, "")).startsWith(expected);
    if (settles != null) {
      assertThat(bare(type, sent, "")).startsWith("v: ").contains(settles.split(" ")[0]);
    }
    assertThat(bare(type, sent, Objects.toString(settles, ""))).startsWith(expected);
  }

  @ParameterizedTest
  @CsvSource(
      delimiter = '|',
      quoteCharacter = '`',
      textBlock =
          """
      DATE          | int    | time.Date           | 2146033979             | infinity = clamp   | '9999-12-31'
      DATE          | int    | time.Date           | -2147472692            | infinity = clamp   | '9999-12-31'
      DATE          | int    | time.Date           | -2147472691            | infinity = clamp   | '0001-01-01'
      DATE          | string | time.IsoDate        | '+5877611-06-21Z'      | infinity = to-null | null
      TIMESTAMP_NTZ | long   | time.MicroTimestamp | 9223372036825200000    | infinity = clamp   | '9999-12-31T23:59:59.999999'
      TIMESTAMP_NTZ | long   | time.NanoTimestamp  | -9223372036854775808   | infinity = clamp   | '0001-01-01T00:00:00'
      TIMESTAMP_NTZ | long   | time.Timestamp      | 9223372036825200       | infinity = to-null | null
      TIMESTAMP     | long   | connect.Timestamp   | -9223372036832400000   | infinity = clamp   | '0001-01-01T00:00:00Z'
      TIMESTAMP_NTZ | string | time.IsoTimestamp   | '+294247-01-10T04:00:25.2Z' | infinity = to-null | null
      TIMESTAMP     | string | time.ZonedTimestamp | '-infinity'            | infinity = to-null | null
      BINARY        | string |                     | 'cafe'                 | debezium-binary = hex | 'yv4='
      BINARY        | string |                     | 'cafe'                 | debezium-binary = base64 | 'cafe'
      STRING        | long   | time.MicroDuration  | 2629800000000          | debezium-types.v = plain | '2629800000000'
      DECIMAL(20,2) | double |                     | 1.2345678901234568E16  | extra-digits = round | 12345678901234568.00
      """)
  void whatNoSchemaSettlesNamesItsOption(
      String type, String physical, String name, String sent, String option, String value)
      throws IOException {
    assertThat(
            List.of(
                wrapped(type, physical, name, sent, ""),
                avro(type, physical, name, sent, ""),
                bare(type, sent, "")))
        .allSatisfy(
            outcome -> assertThat(outcome).startsWith("v: ").contains(option.split(" ")[0]));
    assertThat(
            List.of(
                wrapped(type, physical, name, sent, option),
                avro(type, physical, name, sent, option),
                bare(type, sent, option)))
        .allSatisfy(outcome -> assertThat(outcome).startsWith("{'v':" + value + ","));
  }

  @Test
  void oneUnitForTheTableIsNotTrustedWhereItGivesAnImplausibleTime() {
    assertThat(bare("TIMESTAMP_NTZ", "157766400000000", "epoch-unit = millis"))
        .contains("Set debezium-types.v to micro-timestamp if it means 1975-01-01");
    assertThat(bare("TIMESTAMP_NTZ", "1709211906000", "epoch-unit = micros"))
        .contains("to timestamp if it means 2024-02-29");
    assertThat(bare("TIMESTAMP_NTZ", "253402214400000", "epoch-unit = millis"))
        .startsWith("{'v':'9999-12-31T00:00:00'");
  }

  @Test
  void aDecimalInBase64NeedsItsScale() {
    assertThat(bare("DOUBLE", "'BNI='", "")).contains("debezium-types.v = \"decimal(SCALE)\"");
    assertThat(bare("DECIMAL(9,4)", "'BNI='", "debezium-types.v = 'decimal(2)'"))
        .startsWith("{'v':12.3400,");
    assertThat(bare("DECIMAL(38,2)", "'Infinity'", ""))
        .startsWith("v: \"Infinity\" is not a number");
  }

  @Test
  void structuredTimesAreReadFromTheirFields() throws IOException {
    String day = "'year':2024,'month':2,'day':29";
    String clock = "'hour':13,'minute':5,'second':6";
    assertThat(bare("DATE", "{" + day + ",'specialValue':null}", ""))
        .startsWith("{'v':'2024-02-29',");
    assertThat(bare("TIMESTAMP", "{" + day + "," + clock + ",'nanos':0,'offsetSeconds':3600}", ""))
        .startsWith("{'v':'2024-02-29T12:05:06Z',");
    assertThat(bare("STRING", "{" + clock + ",'picoseconds':500000000000}", ""))
        .startsWith("{'v':'13:05:06.5',");
    assertThat(
            bare(
                "STRING",
                "{'years':1,'months':2,'days':-3,'hours':0,'minutes':0,'seconds':-1,'nanos':-500000000}",
                ""))
        .startsWith("{'v':'P1Y2M-3DT0H0M-1.5S',");
    assertThat(
            bare(
                "DATE",
                "{'year':null,'month':null,'day':null,'specialValue':'POSITIVE_INFINITY'}",
                ""))
        .contains("Set infinity");
    assertThat(
            avro(
                "DATE",
                "{'type':'record','name':'io.debezium.time.StructuredDate','fields':[{'name':'year','type':'int'},{'name':'month','type':'int'},{'name':'day','type':'int'}]}",
                "{" + day + "}",
                ""))
        .startsWith("{'v':'2024-02-29',");
  }

  private static String bare(String type, String sent, String options) {
    return probe("debezium-json", type, options).read(event(sent)).outcome();
  }

  private static String wrapped(
      String type, String physical, String name, String sent, String options) {
    String field =
        "{'field':'v','type':'"
            + physical
            + (name == null ? "" : "','name':'" + fullName(name))
            + "'}";
    return probe("debezium-json", type, options)
        .read(
            "{'schema':{'fields':[{'field':'after','fields':["
                + field
                + "]}]},'payload':"
                + event(sent)
                + "}")
        .outcome();
  }

  private String avro(String type, String physical, String name, String sent, String options)
      throws IOException {
    return avro(
        type,
        "{'type':'" + physical + (name == null ? "" : "','connect.name':'" + fullName(name)) + "'}",
        sent,
        options);
  }

  private String avro(String type, String field, String sent, String options) throws IOException {
    Schema envelope =
        Avro.record(
            "{'name':'after','type':{'type':'record','name':'Value','fields':[{'name':'v','type':"
                + field
                + "}]}},{'name':'source','type':{'type':'record','name':'Source','fields':[{'name':'lsn','type':'long'}]}},{'name':'op','type':'string'}");
    return probe(
            "debezium-avro",
            type,
            options + "\nframing = bare, avro-schema = '" + Avro.file(folder, envelope) + "'")
        .read(Avro.fromJson(envelope, event(sent)))
        .outcome();
  }

  private static String fullName(String name) {
    return name.startsWith("time.")
        ? "io.debezium." + name
        : name.replace("connect.", "org.apache.kafka.connect.data.");
  }

  private static String event(String sent) {
    return "{'after':{'v':" + sent + "},'source':{'lsn':1},'op':'c'}";
  }

  private static DecoderProbe probe(String format, String type, String options) {
    return new DecoderProbe(
        context, "format = " + format + ", schema = 'v " + type + "'\n" + options);
  }
}
