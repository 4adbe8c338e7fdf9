package dev.medallion.pipeline.internal.page;

import static java.nio.charset.StandardCharsets.UTF_8;

import dev.medallion.framework.config.InvalidSettingsException;
import dev.medallion.framework.config.Problem;
import dev.medallion.framework.secrets.Secret;
import java.net.InetAddress;
import java.security.MessageDigest;
import java.util.List;
import java.util.Optional;
import java.util.regex.Pattern;

/** Rejects requests with a foreign Host header or without the token. */
final class AuthFilter {
  private static final Pattern LOOPBACK_HOST =
      Pattern.compile("(?i)(localhost|127(\\.\\d{1,3}){3}|\\[(::1|0:0:0:0:0:0:0:1)])(:\\d{1,5})?");
  private static final Pattern BEARER = Pattern.compile("(?i)Bearer +(\\S+) *");

  private final boolean onLoopback;
  private final Optional<byte[]> digest;

  /** Refuses an address that others can reach, unless there is a token. */
  AuthFilter(InetAddress address, Optional<Secret> token) {
    this.onLoopback = address.isLoopbackAddress();
    if (!onLoopback && token.isEmpty()) {
      throw refusal(
          "The status page shows data, so serving it on "
              + address.getHostAddress()
              + " needs a token. Give one with --token, such as --token env:MEDALLION_TOKEN, or bind to 127.0.0.1.");
    }
    if (token.filter(secret -> !secret.reveal().strip().matches("[!-~]+")).isPresent()) {
      throw refusal(
          "The token cannot be sent in a header. Use ASCII letters, digits and signs, without spaces, such as the output of `openssl rand -hex 32`.");
    }
    this.digest = token.map(secret -> digest(secret.reveal().strip()));
  }

  /** A web site can point its own name at 127.0.0.1, but its requests then carry that name. */
  boolean admitsHost(List<String> hosts) {
    return !onLoopback || (hosts.size() == 1 && LOOPBACK_HOST.matcher(hosts.get(0)).matches());
  }

  /**
   * Digests are compared, so that the time taken tells nothing of the token, not even its length.
   */
  boolean admitsCaller(List<String> authorizations) {
    return digest.isEmpty()
        || authorizations.stream()
            .limit(1)
            .map(BEARER::matcher)
            .anyMatch(
                bearer ->
                    bearer.matches()
                        && MessageDigest.isEqual(digest.get(), digest(bearer.group(1))));
  }

  private static byte[] digest(String text) {
    return com.google.common.hash.Hashing.sha256().hashString(text, UTF_8).asBytes();
  }

  private static InvalidSettingsException refusal(String message) {
    return new InvalidSettingsException(new Problem("", 0, "", message));
  }
}
