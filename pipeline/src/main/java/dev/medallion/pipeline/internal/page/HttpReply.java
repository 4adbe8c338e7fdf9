package dev.medallion.pipeline.internal.page;

import static java.nio.charset.StandardCharsets.UTF_8;

import java.io.IOException;
import java.io.InputStream;
import java.io.UncheckedIOException;
import java.util.Map;
import java.util.Objects;
import java.util.Optional;
import java.util.regex.Matcher;
import java.util.regex.Pattern;

/** An answer of the server. All of them are text. */
record HttpReply(int status, String type, String body) {
  private static final Pattern ASSET = Pattern.compile("/assets/([a-z-]+\\.(css|js|svg))");
  private static final Map<String, String> TYPES =
      Map.of("css", "text/css", "js", "text/javascript", "svg", "image/svg+xml");

  static HttpReply text(int status, String sentence) {
    return new HttpReply(status, "text/plain", sentence + "\n");
  }

  /** The page, which holds no data: its scripts fetch that, and ask for the token if need be. */
  static HttpReply page(int status) {
    return new HttpReply(status, "text/html", resource("index.html").orElseThrow());
  }

  /** The script, style sheet or picture at this path. */
  static Optional<HttpReply> asset(String path) {
    Matcher asset = ASSET.matcher(path);
    return asset.matches()
        ? resource(asset.group(1))
            .map(
                body -> new HttpReply(200, Objects.requireNonNull(TYPES.get(asset.group(2))), body))
        : Optional.empty();
  }

  private static Optional<String> resource(String name) {
    try (InputStream in = HttpReply.class.getResourceAsStream(name)) {
      return in == null ? Optional.empty() : Optional.of(new String(in.readAllBytes(), UTF_8));
    } catch (IOException e) {
      throw new UncheckedIOException(e);
    }
  }
}
