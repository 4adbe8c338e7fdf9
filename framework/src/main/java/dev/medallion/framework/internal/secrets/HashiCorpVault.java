package dev.medallion.framework.internal.secrets;

import static java.nio.charset.StandardCharsets.UTF_8;

import com.fasterxml.jackson.databind.JsonNode;
import com.fasterxml.jackson.databind.node.MissingNode;
import com.google.common.net.UrlEscapers;
import dev.medallion.framework.MedallionException;
import dev.medallion.framework.secrets.CredentialVault;
import dev.medallion.framework.secrets.Secret;
import dev.medallion.internal.Failures;
import dev.medallion.internal.Json;
import dev.medallion.internal.MessageText;
import dev.medallion.internal.TrustedCertificates;
import java.io.IOException;
import java.io.UncheckedIOException;
import java.net.URI;
import java.net.http.HttpClient;
import java.net.http.HttpRequest;
import java.net.http.HttpResponse;
import java.nio.charset.StandardCharsets;
import java.nio.file.Files;
import java.nio.file.Path;
import java.security.GeneralSecurityException;
import java.time.Duration;
import java.util.List;
import java.util.Map;
import java.util.Optional;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.ExecutionException;
import java.util.concurrent.TimeUnit;
import java.util.concurrent.TimeoutException;
import java.util.stream.Collectors;
import java.util.stream.Stream;
import javax.net.ssl.SSLContext;
import javax.net.ssl.SSLHandshakeException;
import org.jspecify.annotations.Nullable;

/** Reads version 2 of Vault's KV engine. No message quotes a reply, which may hold secrets. */
final class HashiCorpVault {
  private static final Duration TIMEOUT = Duration.ofSeconds(10);

  private final VaultSettings settings;
  private final CredentialVault others;
  private final HttpClient http;
  private @Nullable Secret session;

  /**
   * @param others resolves the token or the secret id
   */
  HashiCorpVault(VaultSettings settings, CredentialVault others) {
    this.settings = settings;
    this.others = others;
    // Redirects are not followed, so the token goes only to the address that the user gave.
    HttpClient.Builder client =
        HttpClient.newBuilder().version(HttpClient.Version.HTTP_1_1).connectTimeout(TIMEOUT);
    settings.authorities().ifPresent(file -> client.sslContext(trusting(file)));
    this.http = client.build();
  }

  /** The value that {@code PATH#KEY} names. */
  synchronized Secret read(String name) {
    int hash = name.lastIndexOf('#');
    if (hash < 1 || hash == name.length() - 1) {
      throw malformed(name);
    }
    String path = name.substring(0, hash);
    String key = name.substring(hash + 1);
    JsonNode values = fetch(path, apiPath(path).orElseThrow(() -> malformed(name)));
    if (!values.hasNonNull(key)) {
      List<String> keys = values.propertyStream().map(Map.Entry::getKey).toList();
      throw new MedallionException(
          this
              + " has no key \""
              + key
              + "\" in "
              + path
              + "."
              + MessageText.suggestion(key, keys));
    }
    JsonNode value = values.get(key);
    return new Secret(value.isTextual() ? value.textValue() : value.toString());
  }

  @Override
  public String toString() {
    return "Vault at " + settings.address();
  }

  private Optional<String> apiPath(String path) {
    if (settings.mount().isPresent()) {
      return Optional.of(settings.mount().get() + "/data/" + path);
    }
    String[] parts = path.replaceFirst("^/+", "").split("/+(data/+)?", 2);
    return parts.length < 2 ? Optional.empty() : Optional.of(parts[0] + "/data/" + parts[1]);
  }

  private JsonNode fetch(String path, String apiPath) {
    boolean mayHaveExpired = session != null;
    HttpResponse<String> reply = get(apiPath);
    if (reply.statusCode() == 403 && mayHaveExpired) {
      session = null;
      reply = get(apiPath);
    }
    return switch (reply.statusCode()) {
      case 200 -> part(reply, "/data/data");
      case 403 ->
          throw new MedallionException(
              this
                  + " denied access to "
                  + path
                  + ". Check that the token is valid, and that its policy can read "
                  + apiPath
                  + ".");
      case 404 ->
          throw new MedallionException(
              reply.body().contains("\"deletion_time\"")
                  ? this
                      + " has deleted the latest version of "
                      + path
                      + ". Undelete it, or write a new one."
                  : this
                      + " has no secret "
                      + path
                      + ", or the token has no permission to see it. Check the path, the namespace, the policy, and that the engine is KV version 2.");
      default -> throw unexpected(reply);
    };
  }

  private HttpResponse<String> get(String apiPath) {
    String token = token().reveal().strip();
    // The HTTP client's own refusal would quote the token.
    if (!token.matches("\\p{Graph}+")) {
      throw new MedallionException(
          "The token for " + this + " is empty, or has characters that no token has.");
    }
    return send(request(apiPath).header("X-Vault-Token", token));
  }

  private Secret token() {
    if (settings.login() instanceof VaultSettings.Token fixed) {
      return others.resolve(fixed.token());
    }
    if (session == null) {
      session = logIn((VaultSettings.AppRole) settings.login());
    }
    return session;
  }

  private Secret logIn(VaultSettings.AppRole role) {
    String body =
        Json.write(
            Map.of(
                "role_id", role.roleId(), "secret_id", others.resolve(role.secretId()).reveal()));
    HttpResponse<String> reply =
        send(
            request("auth/" + role.mount() + "/login")
                .header("Content-Type", "processor/json")
                .POST(HttpRequest.BodyPublishers.ofString(body)));
    return switch (reply.statusCode()) {
      case 200 -> new Secret(part(reply, "/auth/client_token").asText());
      case 400, 403, 404 ->
          throw new MedallionException(
              this
                  + " refused the AppRole login. Check vault-role-id, vault-secret-id, vault-approle-mount and the namespace.");
      default -> throw unexpected(reply);
    };
  }

  private HttpRequest.Builder request(String apiPath) {
    String escaped =
        Stream.of(apiPath.split("/"))
            .filter(segment -> !segment.isEmpty())
            .map(UrlEscapers.urlPathSegmentEscaper()::escape)
            .collect(Collectors.joining("/"));
    HttpRequest.Builder request =
        HttpRequest.newBuilder(URI.create(settings.address() + "/v1/" + escaped)).timeout(TIMEOUT);
    // Vault Agent and Vault Proxy can be set to refuse a request without it.
    request.header("X-Vault-Request", "true");
    settings.namespace().ifPresent(namespace -> request.header("X-Vault-Namespace", namespace));
    return request;
  }

  private HttpResponse<String> send(HttpRequest.Builder request) {
    // The request's own limit ends with the headers, and a reply may stall after them.
    CompletableFuture<HttpResponse<String>> reply =
        http.sendAsync(request.build(), HttpResponse.BodyHandlers.ofString(UTF_8));
    try {
      return reply.get(TIMEOUT.toMillis(), TimeUnit.MILLISECONDS);
    } catch (ExecutionException | TimeoutException e) {
      reply.cancel(true);
      if (Failures.find(e, SSLHandshakeException.class).isPresent()) {
        throw new MedallionException(
            MedallionException.Kind.INVALID,
            "The TLS handshake with "
                + this
                + " failed: "
                + Failures.describe(e)
                + ". Check vault-ca and the host's name.",
            e);
      }
      throw new MedallionException(
          MedallionException.Kind.TRANSIENT,
          this + " cannot be reached. Check the address, and that the server runs.",
          e);
    } catch (InterruptedException e) {
      reply.cancel(true);
      Thread.currentThread().interrupt();
      throw new MedallionException(
          MedallionException.Kind.INVALID, "The wait for " + this + " was interrupted.", e);
    }
  }

  private JsonNode part(HttpResponse<String> reply, String pointer) {
    JsonNode part;
    try {
      part = Json.tree(reply.body()).at(pointer);
    } catch (UncheckedIOException e) { // Its message quotes the reply, so it is not kept.
      part = MissingNode.getInstance();
    }
    if (part.isMissingNode() || part.isNull()) {
      throw new MedallionException(
          this
              + " gave a reply without "
              + pointer
              + ". Check the address, and that the engine is KV version 2.");
    }
    return part;
  }

  private MedallionException unexpected(HttpResponse<String> reply) {
    int status = reply.statusCode();
    if (status >= 500 || status == 429 || status == 412) {
      String state = status == 503 ? " is sealed or down for maintenance" : " cannot answer now";
      return new MedallionException(
          MedallionException.Kind.TRANSIENT, this + state + " (HTTP " + status + ").", null);
    }
    return new MedallionException(
        this
            + " answered HTTP "
            + status
            + ". Check that the address is that of the active server, and whether it needs https.");
  }

  private static MedallionException malformed(String name) {
    return new MedallionException(
        "The reference vault:"
            + name
            + " must give a mount, a path and a key, as in \"vault:secret/warehouse#password\". Quote it, since # starts a comment.");
  }

  private static SSLContext trusting(Path file) {
    try {
      return TrustedCertificates.trusting(Files.readString(file, StandardCharsets.ISO_8859_1));
    } catch (IOException | GeneralSecurityException e) {
      throw new MedallionException(
          MedallionException.Kind.INVALID,
          "Vault's certificates cannot be read from " + file + ": " + Failures.describe(e),
          e);
    }
  }
}
