package dev.medallion.framework.internal.secrets;

import static java.nio.charset.StandardCharsets.UTF_8;
import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatExceptionOfType;

import com.fasterxml.jackson.databind.JsonNode;
import com.sun.net.httpserver.HttpExchange;
import com.sun.net.httpserver.HttpServer;
import dev.medallion.framework.MedallionException;
import dev.medallion.framework.MedallionException.Kind;
import dev.medallion.framework.config.Settings;
import dev.medallion.framework.secrets.CredentialVault;
import dev.medallion.framework.secrets.SecretReference;
import dev.medallion.internal.Json;
import java.io.IOException;
import java.net.InetSocketAddress;
import java.util.HashMap;
import java.util.Map;
import java.util.Set;
import java.util.concurrent.CopyOnWriteArraySet;
import java.util.concurrent.atomic.AtomicInteger;
import org.assertj.core.api.ThrowableAssertAlternative;
import org.junit.jupiter.api.AfterEach;
import org.junit.jupiter.api.Test;

/** Runs against a loopback server that speaks the part of Vault's protocol that is used. */
class HashiCorpVaultTest {
  private static final String APP_ROLE =
      "vault-role-id = role, vault-secret-id = \"env:SECRET_ID\"";

  private final HttpServer server = HttpServer.create(new InetSocketAddress("127.0.0.1", 0), 0);
  private final Set<String> tokens = new CopyOnWriteArraySet<>(Set.of("root-token"));
  private final AtomicInteger logins = new AtomicInteger();
  private final Map<String, String> environment = new HashMap<>();
  private final Map<String, String> replies =
      Map.of(
          "/v1/secret/data/etl/warehouse",
              "{\"data\":{\"data\":{\"password\":\"Zoë\",\"pin\":12}}}",
          "team:/v1/kv/prod/data/a b", "{\"data\":{\"data\":{\"password\":\"of the team\"}}}",
          "/v1/secret/data/broken", "{\"data\": hunter2");
  private volatile boolean sealed;

  HashiCorpVaultTest() throws IOException {
    server.createContext("/", this::answer);
    server.start();
    environment.put("VAULT_ADDR", "http://127.0.0.1:" + server.getAddress().getPort() + "/");
    environment.put("VAULT_TOKEN", "root-token");
    environment.put("SECRET_ID", "its-secret");
  }

  @AfterEach
  void stop() {
    server.stop(0);
  }

  @Test
  void tokenReadsAKeyByEitherFormOfItsPath() {
    assertThat(resolve("", "vault:secret/etl/warehouse#password")).isEqualTo("Zoë");
    assertThat(resolve("", "vault:secret/data/etl/warehouse#pin")).isEqualTo("12");
  }

  @Test
  void namespaceAndMountChooseTheEngine() {
    assertThat(resolve("vault-namespace = team, vault-mount = kv/prod", "vault:a b#password"))
        .isEqualTo("of the team");
  }

  @Test
  void appRoleLogsInOnceAndAgainWhenItsTokenHasExpired() {
    CredentialVault vault = new StandardVault(Settings.parse(APP_ROLE), environment);
    SecretReference reference = SecretReference.parse("vault:secret/etl/warehouse#password");
    vault.resolve(reference);
    vault.resolve(reference);
    assertThat(logins).hasValue(1);

    tokens.clear();

    assertThat(vault.resolve(reference).reveal()).isEqualTo("Zoë");
    assertThat(logins).hasValue(2);
  }

  @Test
  void eachRefusalIsNamedWithoutASecret() {
    refusal("", "vault:secret/etl/warehouse#pasword").withMessageContaining("mean \"password\"?");
    refusal("", "vault:secret/other#password")
        .withMessageContaining("or the token has no permission");
    refusal("", "vault:secret/deleted#password").withMessageContaining("Undelete it");
    refusal("", "vault:secret/etl/warehouse").withMessageContaining("a path and a key");
    refusal("", "vault:secret/broken#password").withMessageNotContaining("hunter2").withNoCause();
    environment.put("SECRET_ID", "hunter2");
    refusal(APP_ROLE, "vault:secret/a#b").withMessageContaining("refused the AppRole login");
    environment.put("VAULT_TOKEN", "hunter2");
    refusal("", "vault:secret/a#b")
        .withMessageContaining("denied")
        .withMessageNotContaining("hunter2");
    environment.put("VAULT_TOKEN", "hunter2\nmore");
    refusal("", "vault:secret/a#b").withMessageNotContaining("hunter2").withNoCause();
  }

  @Test
  void stalledSealedOrStoppedServerIsTransient() {
    refusal("", "vault:secret/stalled#b").returns(Kind.TRANSIENT, MedallionException::kind);

    sealed = true;
    refusal("", "vault:secret/a#b")
        .withMessageContaining("sealed")
        .returns(Kind.TRANSIENT, MedallionException::kind);

    server.stop(0);
    refusal("", "vault:secret/a#b")
        .withMessageContaining("cannot be reached")
        .returns(Kind.TRANSIENT, MedallionException::kind);
  }

  private ThrowableAssertAlternative<MedallionException> refusal(String section, String reference) {
    return assertThatExceptionOfType(MedallionException.class)
        .isThrownBy(() -> resolve(section, reference));
  }

  private String resolve(String section, String reference) {
    return StandardVaultTest.resolve(section, environment, reference);
  }

  private void answer(HttpExchange exchange) throws IOException {
    String namespace = exchange.getRequestHeaders().getFirst("X-Vault-Namespace");
    String path = (namespace == null ? "" : namespace + ":") + exchange.getRequestURI().getPath();
    if (!exchange.getRequestHeaders().containsKey("X-Vault-Request")) {
      reply(exchange, 412, "{}");
    } else if (path.endsWith("/deleted")) {
      reply(
          exchange,
          404,
          "{\"data\":{\"data\":null,\"metadata\":{\"deletion_time\":\"2024-05-01T00:00:00Z\"}}}");
    } else if (path.endsWith("/stalled")) {
      exchange.sendResponseHeaders(200, 100);
      exchange.getResponseBody().flush();
    } else if (sealed) {
      reply(exchange, 503, "{\"errors\":[\"Vault is sealed\"]}");
    } else if (exchange.getRequestMethod().equals("POST")
        && path.equals("/v1/auth/approle/login")) {
      logIn(exchange);
    } else if (!tokens.contains(exchange.getRequestHeaders().getFirst("X-Vault-Token"))) {
      reply(exchange, 403, "{\"errors\":[\"permission denied\"]}");
    } else {
      reply(
          exchange,
          replies.containsKey(path) ? 200 : 404,
          replies.getOrDefault(path, "{\"errors\":[]}"));
    }
  }

  private void logIn(HttpExchange exchange) throws IOException {
    JsonNode body = Json.tree(new String(exchange.getRequestBody().readAllBytes(), UTF_8));
    if (body.path("role_id").asText().equals("role")
        && body.path("secret_id").asText().equals("its-secret")) {
      String token = "token-" + logins.incrementAndGet();
      tokens.add(token);
      reply(exchange, 200, "{\"auth\":{\"client_token\":\"" + token + "\"}}");
    } else {
      reply(exchange, 400, "{\"errors\":[\"invalid role or secret ID\"]}");
    }
  }

  private static void reply(HttpExchange exchange, int status, String body) throws IOException {
    try (exchange) {
      byte[] bytes = body.getBytes(UTF_8);
      exchange.sendResponseHeaders(status, bytes.length);
      exchange.getResponseBody().write(bytes);
    }
  }
}
