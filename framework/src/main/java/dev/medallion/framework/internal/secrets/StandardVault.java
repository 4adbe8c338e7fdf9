package dev.medallion.framework.internal.secrets;

import com.google.common.base.Suppliers;
import dev.medallion.framework.MedallionException;
import dev.medallion.framework.config.Option;
import dev.medallion.framework.config.Settings;
import dev.medallion.framework.secrets.CredentialVault;
import dev.medallion.framework.secrets.Secret;
import dev.medallion.framework.secrets.SecretReference;
import dev.medallion.internal.Failures;
import java.io.IOException;
import java.io.InputStream;
import java.nio.file.Files;
import java.nio.file.NoSuchFileException;
import java.nio.file.Path;
import java.util.List;
import java.util.Map;
import java.util.function.Supplier;
import java.util.stream.Stream;

/** Resolves each kind of reference where the pipeline's {@code secrets} section says. */
public final class StandardVault implements CredentialVault {
  private static final Option<String> KEYSTORE =
      Option.location("keystore")
          .describedAs("The file of `keystore:` secrets. By default, `$MEDALLION_KEYSTORE`.");
  private static final Option<SecretReference> KEYSTORE_PASSWORD =
      reference("keystore-password", List.of("env", "file"))
          .describedAs("The keystore's passphrase. By default, `env:MEDALLION_KEYSTORE_PASSWORD`.");

  /** The keys of the {@code secrets} section. */
  public static final List<Option<?>> OPTIONS =
      Stream.<Option<?>>concat(
              Stream.of(KEYSTORE, KEYSTORE_PASSWORD), VaultSettings.OPTIONS.stream())
          .toList();

  private final Settings settings;
  private final Map<String, String> environment;
  // Kept, since a key is slow to derive and a login is worth reusing. Values are read every time.
  private final Supplier<Keystore> keystore = Suppliers.memoize(this::openKeystore);
  private final Supplier<HashiCorpVault> vault = Suppliers.memoize(this::openVault);

  public StandardVault(Settings settings) {
    this(settings, System.getenv());
  }

  StandardVault(Settings settings, Map<String, String> environment) {
    this.settings = settings;
    this.environment = environment;
  }

  @Override
  public Secret resolve(SecretReference reference) {
    String name = reference.name();
    return switch (reference.scheme()) {
      case "env" -> variable(name);
      case "file" -> file(Path.of(name));
      case "keystore" -> keystore.get().get(name);
      case "vault" -> vault.get().read(name);
      default -> throw new MedallionException("There is no secret " + reference + ".");
    };
  }

  /** An option for a secret that opens a store, and so cannot be kept in that store. */
  static Option<SecretReference> reference(String key, List<String> schemes) {
    return Option.credential(key)
        .as(
            "secret reference",
            reference -> {
              if (!schemes.contains(reference.scheme())) {
                throw new IllegalArgumentException(
                    "cannot be a "
                        + reference.scheme()
                        + ": reference. Choose from: "
                        + String.join(", ", schemes)
                        + ".");
              }
              return reference;
            });
  }

  private Secret variable(String name) {
    String value = environment.get(name);
    if (value == null) {
      throw new MedallionException(
          "There is no secret env:"
              + name
              + ". Set that environment variable where Medallion is started.");
    }
    return new Secret(value);
  }

  private static Secret file(Path path) {
    try (InputStream in = Files.newInputStream(path)) {
      return SecretText.read(in);
    } catch (NoSuchFileException e) {
      throw new MedallionException("There is no secret file:" + path + ". Create that file.");
    } catch (IOException e) {
      throw new MedallionException(
          MedallionException.Kind.INVALID,
          "The secret file:" + path + " cannot be read: " + Failures.describe(e),
          e);
    }
  }

  private Keystore openKeystore() {
    String file =
        settings
            .find(KEYSTORE)
            .orElseGet(() -> environment.getOrDefault(Keystore.FILE_VARIABLE, ""));
    if (file.isEmpty()) {
      throw new MedallionException(
          "A keystore: reference needs a keystore. Name its file in secrets.keystore or in "
              + Keystore.FILE_VARIABLE
              + ".");
    }
    SecretReference passphrase =
        settings
            .find(KEYSTORE_PASSWORD)
            .orElse(new SecretReference("env", Keystore.PASSPHRASE_VARIABLE));
    return new Keystore(Path.of(file), resolve(passphrase));
  }

  private HashiCorpVault openVault() {
    return new HashiCorpVault(VaultSettings.of(settings, environment), this);
  }
}
