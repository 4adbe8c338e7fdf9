package dev.medallion.formats;

import static org.assertj.core.api.Assertions.assertThat;

import dev.medallion.formats.internal.PayloadDecoder;
import dev.medallion.framework.RunContext;
import dev.medallion.framework.config.Settings;
import dev.medallion.testkit.SharedResources;
import dev.medallion.testkit.TestSpark;
import java.util.Map;
import java.util.Objects;
import org.junit.jupiter.api.BeforeAll;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.extension.ExtendWith;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;
import org.junit.jupiter.params.provider.ValueSource;

@ExtendWith(SharedResources.class)
class ValueParsingTest {
  private static RunContext context;

  @BeforeAll
  static void start(TestSpark spark) {
    context = DecoderProbe.context(spark, "UTC");
  }

  @ParameterizedTest
  @CsvSource(
      delimiter = '|',
      quoteCharacter = '`',
      textBlock =
          """
      INT            | ' 42 '                   | 42 |
      INT            | 3.0                      | 3 |
      INT            | 1e3                      | 1000 |
      INT            | ''                       | null |
      INT            | '1,234,567'              | 1234567 |
      INT            | '12,34,567'              | 1234567 |
      INT            | 'N/A'                    | null | null-values = [N/A]
      BIGINT         | -9223372036854775808     | -9223372036854775808 |
      DECIMAL(10,2)  | '.50'                    | 0.50 |
      DECIMAL(10,2)  | 1.500                    | 1.50 |
      DECIMAL(10,2)  | '$1,234.50'              | 1234.50 |
      DECIMAL(10,2)  | '-$5'                    | -5.00 |
      DECIMAL(10,2)  | '($12.30)'               | -12.30 |
      DECIMAL(10,2)  | '12.30-'                 | -12.30 |
      DECIMAL(10,2)  | '1.234,50 €'             | 1234.50 |
      DECIMAL(10,2)  | '1\u00a0234,5'           | 1234.50 |
      DECIMAL(10,2)  | 'CHF 1’234.50'           | 1234.50 |
      DECIMAL(10,2)  | '−0,5'                   | -0.50 |
      DECIMAL(10,3)  | '0,125'                  | 0.125 |
      DECIMAL(10,3)  | '1.234'                  | 1.234 |
      DECIMAL(10,3)  | '1,234'                  | 1.234 | decimal-separator = ','
      DECIMAL(10,3)  | '1.234'                  | 1234.000 | decimal-separator = ','
      DECIMAL(10,3)  | 1.234                    | 1.234 | decimal-separator = ','
      DECIMAL(10,3)  | '1,234'                  | 1234.000 | decimal-separator = '.'
      DECIMAL(10,2)  | 0.30000000000000004      | 0.30 |
      DECIMAL(10,2)  | 4.3499999999999996       | 4.35 |
      DECIMAL(10,2)  | 1.555                    | 1.56 | extra-digits = round
      DECIMAL(2,2)   | 0                        | 0.00 |
      DECIMAL(38,20) | 123456789012345678.5     | 123456789012345678.50000000000000000000 |
      DOUBLE         | -0.0                     | -0.0 |
      DOUBLE         | NaN                      | 'NaN' |
      DOUBLE         | '-inf'                   | '-Infinity' |
      DOUBLE         | 12345678901234567000     | 1.2345678901234567E19 |
      FLOAT          | 5.099999904632568        | 5.1 |
      BOOLEAN        | 'Yes'                    | true |
      BOOLEAN        | 'F'                      | false |
      BOOLEAN        | 1                        | true |
      STRING         | 1.50                     | '1.50' |
      STRING         | ''                       | '' |
      STRING         | ' a '                    | ' a ' |
      BINARY         | 'AAE='                   | 'AAE=' |
      DATE           | '2020-02-29'             | '2020-02-29' |
      DATE           | '2020/4/1'               | '2020-04-01' |
      DATE           | '20200401'               | '2020-04-01' |
      DATE           | '13/04/2020'             | '2020-04-13' |
      DATE           | '04/13/2020'             | '2020-04-13' |
      DATE           | '03.04.2020'             | '2020-04-03' | date-order = dmy
      DATE           | '3/4/20'                 | '2020-03-04' | date-order = mdy
      DATE           | 'Wednesday, April 1st, 2020' | '2020-04-01' |
      DATE           | '1 Sept. 2020'           | '2020-09-01' |
      DATE           | '1st of August 2020'     | '2020-08-01' |
      DATE           | '01-Apr-20'              | '2020-04-01' |
      DATE           | '01APR2020'              | '2020-04-01' |
      DATE           | '2020-04-01 00:00:00'    | '2020-04-01' |
      DATE           | 18353                    | '2020-04-01' | epoch-unit = days
      DATE           | 45355                    | '2024-03-04' | epoch-unit = spreadsheet-days
      DECIMAL(10,2)  | '１２．５'               | 12.50 |
      DATE           | 20240304                 | '2024-03-04' |
      DATE           | 'infinity'               | null | infinity = to-null
      TIMESTAMP      | '45355.5416666667'       | '2024-03-04T13:00:00Z' | epoch-unit = spreadsheet-days
      DATE           | 13042020                 | '2020-04-13' | date-format = ddMMyyyy
      TIMESTAMP      | '2020-04-01'             | '2020-04-01T00:00:00Z' |
      TIMESTAMP      | '2020-04-01 13:05'       | '2020-04-01T13:05:00Z' |
      TIMESTAMP      | '2020-04-01T13:05:06.123456000+02:00' | '2020-04-01T11:05:06.123456Z' |
      TIMESTAMP      | '2020-04-01 13:05:06,5-0330' | '2020-04-01T16:35:06.500Z' |
      TIMESTAMP      | '2020-04-01 13:05:06+02' | '2020-04-01T11:05:06Z' |
      TIMESTAMP      | '2020-04-01 13:05:06 UTC' | '2020-04-01T13:05:06Z' |
      TIMESTAMP      | '2020-04-01 13:05:06 GMT+5:30' | '2020-04-01T07:35:06Z' |
      TIMESTAMP      | '2020-04-01T13:05+02:00[Europe/Paris]' | '2020-04-01T11:05:00Z' |
      TIMESTAMP      | '2020-04-01 13:05:06 America/New_York' | '2020-04-01T17:05:06Z' |
      TIMESTAMP      | '20200401T130506Z'       | '2020-04-01T13:05:06Z' |
      TIMESTAMP      | '04/01/2020 12:05:06 AM' | '2020-04-01T00:05:06Z' | date-order = mdy
      TIMESTAMP      | 'Apr 1, 2020 at 1 p.m.'  | '2020-04-01T13:00:00Z' |
      TIMESTAMP      | '2020 Apr 01 12:44:02\u202fPM' | '2020-04-01T12:44:02Z' |
      TIMESTAMP      | 'Wed, 01 Apr 2020 13:05:06 GMT' | '2020-04-01T13:05:06Z' |
      TIMESTAMP      | 'Wed Apr  1 13:05:06 UTC 2020' | '2020-04-01T13:05:06Z' |
      TIMESTAMP      | '01/Apr/2020:13:05:06 +0100' | '2020-04-01T12:05:06Z' |
      TIMESTAMP      | '01.04.2020 13h05'       | '2020-04-01T13:05:00Z' | timestamp-format = "dd.MM.yyyy HH\\u0027h\\u0027mm"
      TIMESTAMP      | 1585699200123            | '2020-04-01T00:00:00.123Z' | epoch-unit = millis
      TIMESTAMP      | '-1.5'                   | '1969-12-31T23:59:58.500Z' | epoch-unit = seconds
      TIMESTAMP      | '2020-04-01T00:00:00.123456789Z' | '2020-04-01T00:00:00.123456Z' | extra-digits = round
      TIMESTAMP_NTZ  | '2020-04-01T13:05:06'    | '2020-04-01T13:05:06' |
      """)
  void usualSpellingsGiveTheirValue(String type, String json, String expected, String options) {
    assertThat(read(type, json, options).outcome()).isEqualTo("{'v':" + expected + "}");
  }

  @ParameterizedTest
  @CsvSource(
      delimiter = '|',
      quoteCharacter = '`',
      textBlock =
          """
      INT            | 'abc'                    | "abc" is not a number |
      INT            | 1.5                      | 1.5 has a fraction |
      INT            | 2147483648               | out of the range of INT |
      TINYINT        | '128'                    | out of the range of TINYINT |
      BIGINT         | 9223372036854775808      | out of the range of BIGINT |
      INT            | 1e999999999              | out of the range |
      INT            | true                     | true is not a value of INT |
      INT            | NaN                      | NaN is not a value of INT |
      INT            | [1]                      | [1] is not a value of INT |
      INT            | '1 2'                    | not a number |
      INT            | '1,2,3'                  | not a number |
      INT            | '--1'                    | not a number |
      INT            | '.'                      | not a number |
      DECIMAL(10,3)  | '1,234'                  | Set decimal-separator |
      DECIMAL(10,3)  | '€1.234'                 | Set decimal-separator |
      DECIMAL(10,3)  | '1.5'                    | not a number with decimal-separator | decimal-separator = ','
      DECIMAL(10,2)  | '5%'                     | not a number |
      DECIMAL(10,2)  | 1.555                    | extra-digits |
      DECIMAL(10,2)  | 0.3000000001             | extra-digits |
      DECIMAL(18,2)  | 12345678901234.561       | extra-digits |
      DECIMAL(10,2)  | 1e-20                    | extra-digits |
      DECIMAL(4,2)   | 100                      | out of the range of DECIMAL(4,2) |
      DECIMAL(4,2)   | 99.999                   | out of the range | extra-digits = round
      DOUBLE         | 1e400                    | out of the range of DOUBLE |
      DOUBLE         | '1d'                     | not a number |
      DOUBLE         | 9007199254740993         | more digits than DOUBLE |
      FLOAT          | 16777217                 | more digits than FLOAT |
      FLOAT          | 1e-60                    | out of the range of FLOAT |
      BOOLEAN        | 'maybe'                  | is not true or false |
      BOOLEAN        | 2                        | not a value of BOOLEAN |
      BINARY         | '*'                      | not base64 |
      STRING         | '\\ud800'                | surrogate |
      DATE           | '03/04/2020'             | Set date-order |
      DATE           | '13/04/20'               | Set date-order |
      DATE           | '04/13/2020'             | with date-order = dmy | date-order = dmy
      DATE           | '2021-02-29'             | not a real date |
      DATE           | '0000-00-00'             | not a real date |
      DATE           | '2020-04-01 00:00:01'    | has a time of day |
      DATE           | 'April 2020'             | date-format |
      DATE           | '31/02/2020'             | date-format | date-format = dd/MM/yyyy
      TIMESTAMP      | 1585699200               | Set epoch-unit |
      TIMESTAMP      | '1585699200'             | Set epoch-unit |
      TIMESTAMP      | 1585699200000            | with epoch-unit = seconds | epoch-unit = seconds
      TIMESTAMP      | '2020-04-01T24:00:00'    | not a real date or time |
      TIMESTAMP      | '2020-04-01 13:00 PM'    | not a real date or time |
      TIMESTAMP      | '2020-04-01 13:00 EST'   | timestamp-format |
      TIMESTAMP      | '2020-04-01T00:00:00.1234567Z' | extra-digits |
      TIMESTAMP_NTZ  | '2020-04-01T13:05:06Z'   | has a time zone |
      """)
  void aValueThatWouldChangeIsRejectedWithItsCause(
      String type, String json, String cause, String options) {
    DecoderProbe.Result result = read(type, json, options);

    assertThat(result.errors()).singleElement().asString().startsWith("v: ").contains(cause);
    assertThat(result.json()).isEqualTo("{'v':null}");
  }

  @Test
  void timesWithoutAnOffsetAreInThePipelinesZone(TestSpark spark) {
    DecoderProbe probe =
        new DecoderProbe(DecoderProbe.context(spark, "America/New_York"), "schema = 'v TIMESTAMP'");

    assertThat(probe.read("{'v':'2020-01-01 00:00:00'}").json()).contains("2020-01-01T05:00:00Z");
    assertThat(probe.read("{'v':'July 1, 2020'}").json()).contains("2020-07-01T04:00:00Z");
    assertThat(probe.read("{'v':'2020-11-01 01:30:00'}").json()).contains("2020-11-01T05:30:00Z");
    assertThat(probe.read("{'v':'2020-03-08 02:30:00'}").outcome())
        .contains("never happened in America/New_York");
  }

  @ParameterizedTest
  @ValueSource(strings = {"YYYY-MM-dd", "yyyy-mm-dd", "yyyy-MM-dd hh:mm", "HH:mm", "{"})
  void aPatternThatWouldMisreadIsRefused(String pattern) {
    Settings settings = Settings.of(Map.of("timestamp-format", pattern));

    assertThat(settings.check(PayloadDecoder.OPTIONS).errors())
        .singleElement()
        .asString()
        .contains("timestamp-format");
  }

  private static DecoderProbe.Result read(String type, String json, String options) {
    return new DecoderProbe(context, "schema = 'v " + type + "'\n" + Objects.toString(options, ""))
        .read("{'v':" + json + "}");
  }
}
