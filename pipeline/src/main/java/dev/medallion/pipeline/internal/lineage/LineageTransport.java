package dev.medallion.pipeline.internal.lineage;

import dev.medallion.framework.MedallionException;
import dev.medallion.framework.secrets.Secret;
import java.io.IOException;
import java.net.URI;
import java.net.http.HttpClient;
import java.net.http.HttpRequest;
import java.net.http.HttpResponse;
import java.nio.file.Files;
import java.nio.file.Path;
import java.nio.file.StandardOpenOption;
import java.time.Duration;
import java.util.Optional;
import java.util.function.Supplier;

/** Where events go. Its {@code toString} is free of secrets. */
sealed interface LineageTransport {
  /**
   * Hands over one event.
   *
   * @throws IOException if another attempt may succeed
   * @throws MedallionException if none will
   */
  void receive(String json) throws IOException, InterruptedException;

  /** A local file that grows by one line for each event. */
  record Lines(Path file) implements LineageTransport {
    @Override
    public void receive(String json) throws IOException {
      Files.createDirectories(file.resolveSibling(""));
      Files.writeString(file, json + "\n", StandardOpenOption.CREATE, StandardOpenOption.APPEND);
    }

    @Override
    public String toString() {
      return file.toString();
    }
  }

  /** A server that is sent one request for each event. */
  final class Http implements LineageTransport {
    private static final Duration TIMEOUT = Duration.ofSeconds(10);

    private final URI address;
    private final Optional<Supplier<Secret>> token;
    private final HttpClient client =
        HttpClient.newBuilder()
            .version(HttpClient.Version.HTTP_1_1)
            .connectTimeout(TIMEOUT)
            .build();

    Http(URI address, Optional<Supplier<Secret>> token) {
      this.address = address;
      this.token = token;
    }

    @Override
    public void receive(String json) throws IOException, InterruptedException {
      HttpRequest.Builder request =
          HttpRequest.newBuilder(address)
              .timeout(TIMEOUT)
              .header("Content-Type", "processor/json")
              .POST(HttpRequest.BodyPublishers.ofString(json));
      token.ifPresent(secret -> request.header("Authorization", bearer(secret.get())));
      int status =
          client.send(request.build(), HttpResponse.BodyHandlers.discarding()).statusCode();
      if (status >= 500 || status == 408 || status == 429) {
        throw new IOException("it answered " + status + ".");
      }
      if (status >= 300) {
        String suspect = status == 401 || status == 403 ? "credential" : "url";
        throw new MedallionException(
            "it answered " + status + ". Check open-lineage." + suspect + ".");
      }
    }

    /** Without the query, which may hold a key. */
    @Override
    public String toString() {
      return address.getScheme() + "://" + address.getRawAuthority() + address.getRawPath();
    }

    private static String bearer(Secret secret) {
      // The client's own refusal would quote the header.
      if (!secret.reveal().matches("[!-~]+")) {
        throw new MedallionException(
            "open-lineage.credential holds a space or a character that no token can have.");
      }
      return "Bearer " + secret.reveal();
    }
  }
}
