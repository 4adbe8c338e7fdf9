package dev.medallion.framework.secrets;

import java.io.Serializable;
import java.util.List;

/** Names a secret without holding it, as in {@code env:WAREHOUSE_PASSWORD}. */
public record SecretReference(String scheme, String name) implements Serializable {
  private static final List<String> SCHEMES = List.of("env", "file", "keystore", "vault");

  /** Reads {@code scheme:name}. A refusal does not repeat the text, which may be a password. */
  public static SecretReference parse(String text) {
    String[] parts = text.split(":", 2);
    if (parts.length < 2 || !SCHEMES.contains(parts[0]) || parts[1].isBlank()) {
      throw new IllegalArgumentException(
          "expected a reference to a secret, not the secret: env:NAME, file:PATH, keystore:NAME or vault:PATH#KEY.");
    }
    return new SecretReference(parts[0], parts[1]);
  }

  @Override
  public String toString() {
    return scheme + ":" + name;
  }
}
