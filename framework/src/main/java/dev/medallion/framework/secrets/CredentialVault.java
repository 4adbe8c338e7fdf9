package dev.medallion.framework.secrets;

import dev.medallion.framework.MedallionException;
import java.util.Map;
import java.util.Optional;

/** Resolves references to secrets, on the driver. */
@FunctionalInterface
public interface CredentialVault {
  /**
   * The secret's present value.
   *
   * @throws MedallionException if there is none, saying where it was looked for
   */
  Secret resolve(SecretReference reference);

  /** A vault for tests, keyed by whole references such as {@code env:PASSWORD}. */
  static CredentialVault inMemory(Map<String, String> secrets) {
    Map<String, String> copy = Map.copyOf(secrets);
    return reference ->
        Optional.ofNullable(copy.get(reference.toString()))
            .map(Secret::new)
            .orElseThrow(() -> new MedallionException("There is no secret " + reference + "."));
  }
}
