package dev.medallion.framework.internal.secrets;

import static java.nio.charset.StandardCharsets.ISO_8859_1;
import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import dev.medallion.framework.MedallionException;
import dev.medallion.framework.internal.Remedy;
import dev.medallion.framework.secrets.Secret;
import dev.medallion.testkit.internal.TestsRemedy;
import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.nio.file.attribute.PosixFilePermissions;
import java.util.Arrays;
import java.util.List;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;

class KeystoreTest {
  private static final int VERSION_AT = 15;

  private final Path file;

  KeystoreTest(@TempDir Path folder) {
    file = folder.resolve("new folder/keys");
  }

  @Test
  @TestsRemedy(Remedy.KEYSTORE_MISSING)
  void secretsAreKeptReplacedAndRemoved() {
    assertThatThrownBy(() -> open("phrase").get("warehouse"))
        .hasMessageContaining("medallion secret set NAME");
    open("phrase").set("warehouse", new Secret("old"));
    open("phrase").set("events", new Secret("e"));
    open("phrase").set("warehouse", new Secret(" Zoë\n\"new\" "));
    open("phrase").remove("events");

    assertThat(open("phrase").names()).containsExactly("warehouse");
    assertThat(open("phrase").get("warehouse").reveal()).isEqualTo(" Zoë\n\"new\" ");
    assertThatThrownBy(() -> open("phrase").remove("warehose"))
        .hasMessageEndingWith("has no secret \"warehose\". Did you mean \"warehouse\"?");
  }

  @Test
  void fileShowsNothingAndOnlyItsOwnerCanReadIt() throws IOException {
    Keystore keystore = open("phrase");
    keystore.set("warehouse", new Secret("hunter2"));
    String first = Files.readString(file, ISO_8859_1);
    keystore.set("warehouse", new Secret("hunter2"));

    assertThat(first).doesNotContain("warehouse", "hunter2", "phrase");
    assertThat(Files.readString(file, ISO_8859_1)).as("a new nonce").isNotEqualTo(first);
    assertThat(PosixFilePermissions.toString(Files.getPosixFilePermissions(file)))
        .isEqualTo("rw-------");
    assertThat(file.getParent()).isDirectoryNotContaining("glob:**.tmp");
  }

  @Test
  void wrongPassphraseNeitherReadsNorOverwrites() {
    open("phrase").set("a", new Secret("1"));

    assertThatThrownBy(() -> open("other").set("b", new Secret("2")))
        .hasMessageContaining("the passphrase is wrong");
    assertThat(open("phrase").names()).containsExactly("a");
  }

  @Test
  void anyChangedOrMissingByteIsNoticed() throws IOException {
    open("phrase").set("a", new Secret("1"));
    byte[] whole = Files.readAllBytes(file);

    for (int index = 0; index < whole.length; index++) {
      byte[] changed = whole.clone();
      changed[index] ^= 1;
      for (byte[] damaged : List.of(changed, Arrays.copyOf(whole, index))) {
        Files.write(file, damaged);
        assertThatThrownBy(() -> open("phrase").get("a"))
            .isInstanceOf(MedallionException.class)
            .hasMessageContaining("cannot be opened");
      }
    }
  }

  @Test
  void laterVersionAsksForAnUpgrade() throws IOException {
    open("phrase").set("a", new Secret("1"));
    byte[] bytes = Files.readAllBytes(file);
    bytes[VERSION_AT] = 2;
    Files.write(file, bytes);

    assertThatThrownBy(() -> open("phrase").names()).hasMessageContaining("Upgrade");
  }

  private Keystore open(String passphrase) {
    return new Keystore(file, new Secret(passphrase), 10);
  }
}
