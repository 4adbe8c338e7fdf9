package dev.medallion.framework.internal.secrets;

import dev.medallion.framework.MedallionException;
import dev.medallion.framework.config.Option;
import dev.medallion.framework.config.Settings;
import dev.medallion.framework.secrets.SecretReference;
import java.net.URI;
import java.nio.file.Path;
import java.util.List;
import java.util.Map;
import java.util.Optional;

/** Where HashiCorp Vault is, and how to log in to it. */
record VaultSettings(
    URI address,
    Optional<String> namespace,
    Optional<String> mount,
    Optional<Path> authorities,
    Login login) {
  sealed interface Login {}

  record Token(SecretReference token) implements Login {}

  record AppRole(String mount, String roleId, SecretReference secretId) implements Login {}

  private static final List<String> OUTSIDE_VAULT = List.of("env", "file", "keystore");

  private static final Option<URI> ADDRESS =
      Option.text("vault-address")
          .as("URL", VaultSettings::url)
          .describedAs("The server of `vault:` secrets. By default, `$VAULT_ADDR`.");
  private static final Option<SecretReference> TOKEN =
      StandardVault.reference("vault-token", OUTSIDE_VAULT)
          .describedAs("The token to read with. By default, `env:VAULT_TOKEN`.");
  private static final Option<String> ROLE_ID =
      Option.text("vault-role-id")
          .secret()
          .describedAs("Logs in with AppRole, in place of a token.");
  private static final Option<SecretReference> SECRET_ID =
      StandardVault.reference("vault-secret-id", OUTSIDE_VAULT)
          .describedAs("The secret id of `vault-role-id`.");
  private static final Option<String> APPROLE_MOUNT =
      Option.text("vault-approle-mount")
          .orElse("approle")
          .describedAs("Where the AppRole method is mounted, under `auth/`.");
  private static final Option<String> NAMESPACE =
      Option.text("vault-namespace").describedAs("The namespace. By default, `$VAULT_NAMESPACE`.");
  private static final Option<String> MOUNT =
      Option.text("vault-mount")
          .describedAs("Where the KV engine is mounted. By default, the first part of each path.");
  private static final Option<String> CA =
      Option.location("vault-ca")
          .describedAs(
              "A PEM file of the certificates to trust, in place of the JVM's. By default, `$VAULT_CACERT`.");

  static final List<Option<?>> OPTIONS =
      List.of(ADDRESS, TOKEN, ROLE_ID, SECRET_ID, APPROLE_MOUNT, NAMESPACE, MOUNT, CA);

  static VaultSettings of(Settings settings, Map<String, String> environment) {
    return new VaultSettings(
        settings.find(ADDRESS).orElseGet(() -> addressIn(environment)),
        settings.find(NAMESPACE).or(() -> variable(environment, "VAULT_NAMESPACE")),
        settings.find(MOUNT),
        settings.find(CA).or(() -> variable(environment, "VAULT_CACERT")).map(Path::of),
        login(settings));
  }

  private static Login login(Settings settings) {
    if (!settings.has(ROLE_ID) && !settings.has(SECRET_ID)) {
      return new Token(settings.find(TOKEN).orElse(new SecretReference("env", "VAULT_TOKEN")));
    }
    if (settings.has(TOKEN)) {
      throw settings.invalid(TOKEN, "cannot be given with an AppRole. Keep one way to log in.");
    }
    return new AppRole(settings.get(APPROLE_MOUNT), settings.get(ROLE_ID), settings.get(SECRET_ID));
  }

  private static URI addressIn(Map<String, String> environment) {
    try {
      return variable(environment, "VAULT_ADDR")
          .map(VaultSettings::url)
          .orElseThrow(
              () ->
                  new MedallionException(
                      "A vault: reference needs a server. Name it in secrets.vault-address or in VAULT_ADDR."));
    } catch (IllegalArgumentException e) {
      throw new MedallionException("VAULT_ADDR: " + e.getMessage());
    }
  }

  private static Optional<String> variable(Map<String, String> environment, String name) {
    return Optional.ofNullable(environment.get(name)).filter(value -> !value.isBlank());
  }

  private static URI url(String text) {
    if (!text.matches("https?://([a-zA-Z0-9.-]+|\\[[0-9a-fA-F:]+])(:\\d{1,5})?(/[\\w./-]*)?")) {
      throw new IllegalArgumentException(
          "expected a URL such as \"https://vault.example.com:8200\", without a user or a query.");
    }
    return URI.create(text.replaceFirst("/+$", ""));
  }
}
