package dev.medallion.framework.internal.secrets;

import dev.medallion.framework.MedallionException;
import dev.medallion.framework.config.Option;
import dev.medallion.framework.config.Settings;
import dev.medallion.framework.secrets.CredentialVault;
import dev.medallion.framework.secrets.Secret;
import dev.medallion.framework.secrets.SecretReference;
import java.util.List;

/** Resolves each kind of reference where the pipeline's {@code secrets} section says. */
public record StandardVault(Settings settings) implements CredentialVault {
  public static final List<Option<?>> OPTIONS = List.of();

  @Override
  public Secret resolve(SecretReference reference) {
    String value = reference.scheme().equals("env") ? System.getenv(reference.name()) : null;
    if (value == null) {
      throw new MedallionException("There is no secret " + reference + ".");
    }
    return new Secret(value);
  }
}
