package dev.medallion.formats.internal.text;

import static dev.medallion.formats.internal.text.Texts.file;
import static dev.medallion.formats.internal.text.Texts.table;
import static java.nio.charset.StandardCharsets.ISO_8859_1;
import static java.nio.charset.StandardCharsets.UTF_16LE;
import static java.nio.charset.StandardCharsets.UTF_8;
import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import java.io.ByteArrayOutputStream;
import java.io.IOException;
import java.io.OutputStream;
import java.util.Arrays;
import java.util.List;
import java.util.zip.ZipEntry;
import java.util.zip.ZipOutputStream;
import org.apache.commons.compress.compressors.CompressorStreamFactory;
import org.apache.commons.lang3.ArrayUtils;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;
import org.junit.jupiter.params.provider.ValueSource;

class TextFileTest {
  private static final String TEXT = "id,city\n1,Zürich\n2,São Paulo – Sé\n3,Tromsø €5\n";
  private static final List<String> TABLE =
      List.of("id|city", "1|Zürich", "2|São Paulo – Sé", "3|Tromsø €5");

  @ParameterizedTest
  @ValueSource(
      strings = {
        "UTF-8",
        "UTF-16",
        "x-UTF-16LE-BOM",
        "UTF-16LE",
        "UTF-16BE",
        "X-UTF-32LE-BOM",
        "X-UTF-32BE-BOM",
        "windows-1252"
      })
  void usualEncodingsAreRecognised(String encoding) throws IOException {
    assertThat(table(file(TEXT.getBytes(encoding), ""))).isEqualTo(TABLE);
  }

  @ParameterizedTest
  @CsvSource({
    "windows-1250,Łódź",
    "windows-1250,Dvořák",
    "windows-1250,Petrović",
    "windows-1251,Москва",
    "windows-1254,Muğla",
    "IBM850,Zürich",
    "x-MacRoman,Café",
    "Shift_JIS,東京の表"
  })
  void otherCodePagesMustBeNamed(String encoding, String name) throws IOException {
    byte[] bytes = ("id,name\n1," + name + "\n").getBytes(encoding);

    assertThatThrownBy(() -> table(file(bytes, "")))
        .hasMessageContainingAll("line 2", "Set encoding");
    assertThat(table(file(bytes, "encoding = " + encoding)))
        .containsExactly("id|name", "1|" + name);
  }

  @Test
  void legacyTextFarIntoAFileIsConvertedOrRejectedButNeverReplaced() {
    byte[] bytes =
        ("id,name\n" + "1,plain\n".repeat(50_000) + "2,Zürich\n3,\u00cc\u00ee\u00f1\u00ea\n")
            .getBytes(ISO_8859_1);

    List<String> rows = table(file(bytes, ""));

    assertThat(rows.get(50_001)).isEqualTo("2|Zürich");
    assertThat(rows.get(50_002)).startsWith("!3,");
  }

  @Test
  void damageInUtf16SpoilsOneRecord() {
    byte[] bytes = "\ufeffa,b\n1,?\n2,x\n".getBytes(UTF_16LE);
    bytes[15] = (byte) 0xd8;

    assertThat(table(file(bytes, ""))).containsExactly("a|b", "!1,\ufffd", "2|x");
  }

  @Test
  void longUtf16TextSurvivesTheEdgesOfBuffers() {
    String line = "1,x😀";

    assertThat(table(file(("a,b\n" + (line + "\n").repeat(30_000)).getBytes(UTF_16LE), "")))
        .hasSize(30_001)
        .containsOnly("a|b", "1|x😀");
  }

  @ParameterizedTest
  @ValueSource(strings = {"gz", "bzip2", "zstd", "xz", "lz4-framed"})
  void packingIsToldByContentAndJoinedArchivesAreReadWhole(String codec) throws IOException {
    assertThat(
            table(
                file(
                    ArrayUtils.addAll(
                        pack(codec, TEXT.substring(0, 10)), pack(codec, TEXT.substring(10))),
                    "")))
        .isEqualTo(TABLE);
  }

  @Test
  void archiveThatIsCutShortIsRefused() throws IOException {
    byte[] packed = pack("gz", TEXT);

    assertThatThrownBy(() -> table(file(Arrays.copyOf(packed, packed.length - 12), "")))
        .hasMessageStartingWith("Cannot read sample: ");
  }

  @Test
  void zipMustHoldOneFile() throws IOException {
    assertThat(table(file(zip("a.csv", "__MACOSX/._a.csv"), ""))).isEqualTo(TABLE);
    assertThatThrownBy(() -> table(file(zip("a.csv", "b.csv"), "")))
        .hasMessageContaining("several files");
    assertThatThrownBy(() -> table(file(zip("[Content_Types].xml"), "")))
        .hasMessageContaining("Save it as CSV");
  }

  private static byte[] pack(String codec, String text) throws IOException {
    ByteArrayOutputStream bytes = new ByteArrayOutputStream();
    try (OutputStream out =
        new CompressorStreamFactory().createCompressorOutputStream(codec, bytes)) {
      out.write(text.getBytes(UTF_8));
    }
    return bytes.toByteArray();
  }

  private static byte[] zip(String... names) throws IOException {
    ByteArrayOutputStream bytes = new ByteArrayOutputStream();
    try (ZipOutputStream out = new ZipOutputStream(bytes)) {
      for (String name : names) {
        out.putNextEntry(new ZipEntry(name));
        out.write(TEXT.getBytes(UTF_8));
      }
    }
    return bytes.toByteArray();
  }
}
