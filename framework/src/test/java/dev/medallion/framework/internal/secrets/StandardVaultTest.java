package dev.medallion.framework.internal.secrets;

import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import dev.medallion.framework.config.Settings;
import dev.medallion.framework.config.ValidationResult;
import dev.medallion.framework.secrets.Secret;
import dev.medallion.framework.secrets.SecretReference;
import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.Map;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;

class StandardVaultTest {
  private final Path folder;

  StandardVaultTest(@TempDir Path folder) {
    this.folder = folder;
  }

  @Test
  void variableIsReadOrNamed() {
    assertThat(resolve("", Map.of("A", "value"), "env:A")).isEqualTo("value");
    assertThatThrownBy(() -> resolve("", Map.of(), "env:A"))
        .hasMessageContaining("no secret env:A");
  }

  @Test
  void fileLosesOnlyItsMarkAndLastLineEnd() throws IOException {
    Path file = Files.writeString(folder.resolve("secret"), "\uFEFF two\nlines \r\n");

    assertThat(resolve("", Map.of(), "file:" + file)).isEqualTo(" two\nlines ");
  }

  @Test
  void fileThatIsMissingOrNotTextIsNamed() throws IOException {
    Path file = folder.resolve("secret");
    assertThatThrownBy(() -> resolve("", Map.of(), "file:" + file))
        .hasMessageContaining("no secret file:" + file);

    Files.write(file, new byte[] {-1, -2, 'a', 0});
    assertThatThrownBy(() -> resolve("", Map.of(), "file:" + file)).hasMessageContaining("UTF-8");
  }

  @Test
  void keystoreComesFromTheEnvironmentUnlessTheSectionNamesOne() {
    Map<String, String> environment =
        Map.of(
            "MEDALLION_KEYSTORE", keystore("usual").toString(),
            "MEDALLION_KEYSTORE_PASSWORD", "usual phrase",
            "OTHER", "other phrase");
    String section = "keystore = \"" + keystore("other") + "\", keystore-password = \"env:OTHER\"";

    assertThat(resolve("", environment, "keystore:name")).isEqualTo("usual");
    assertThat(resolve(section, environment, "keystore:name")).isEqualTo("other");
  }

  @Test
  void storesHaveNoDefaultPlace() {
    assertThatThrownBy(() -> resolve("", Map.of(), "keystore:name"))
        .hasMessageContaining("MEDALLION_KEYSTORE");
    assertThatThrownBy(() -> resolve("", Map.of("VAULT_TOKEN", "t"), "vault:secret/a#b"))
        .hasMessageContaining("VAULT_ADDR");
  }

  @Test
  void storeCannotHoldItsOwnKeyAndALiteralIsNotRepeated() {
    ValidationResult result =
        Settings.parse(
                """
                keystore-password = "keystore:self"
                vault-token = "vault:secret/a#b"
                vault-secret-id = hunter2
                vault-address = "vault:8200"
                """)
            .check(StandardVault.OPTIONS);

    assertThat(result.errors()).hasSize(4);
    assertThat(result.toString()).doesNotContain("hunter2");
  }

  private Path keystore(String name) {
    Path file = folder.resolve(name);
    new Keystore(file, new Secret(name + " phrase"), 10).set("name", new Secret(name));
    return file;
  }

  static String resolve(String section, Map<String, String> environment, String reference) {
    return new StandardVault(Settings.parse(section), environment)
        .resolve(SecretReference.parse(reference))
        .reveal();
  }
}
