package dev.medallion.pipeline.internal.lineage;

import dev.medallion.framework.config.Option;
import dev.medallion.framework.config.Settings;
import dev.medallion.framework.internal.ProblemCollector;
import dev.medallion.framework.secrets.CredentialVault;
import dev.medallion.framework.secrets.SecretReference;
import java.net.URI;
import java.net.URISyntaxException;
import java.net.URL;
import java.nio.file.Path;
import java.util.List;

/** The {@code open-lineage} section of a pipeline file. */
public final class LineageOptions {
  public static final Option<Settings> OPEN_LINEAGE =
      Option.section("open-lineage").describedAs("Where the OpenLineage events of each run go.");

  private static final Option<URI> URL =
      Option.text("url")
          .as("address", LineageOptions::address)
          .describedAs("The server to post events to. Without a path, `/api/v1/lineage` is added.");
  private static final Option<SecretReference> CREDENTIAL =
      Option.credential("credential").describedAs("Where the bearer token for `url` is.");
  private static final Option<Path> FILE =
      Option.location("file")
          .as("path", LineageOptions::localFile)
          .describedAs("A local file to append events to, one a line, in place of `url`.");
  static final Option<String> NAMESPACE =
      Option.text("namespace").orElse("medallion").describedAs("The namespace of the jobs.");

  public static final List<Option<?>> OPTIONS = List.of(URL, CREDENTIAL, FILE, NAMESPACE);

  private LineageOptions() {}

  /** Tells {@code problems} of all that is wrong with the section, if the file has one. */
  public static void check(Settings root, ProblemCollector problems) {
    problems.find(root, OPEN_LINEAGE).ifPresent(section -> checkSection(section, problems));
  }

  static LineageTransport receiver(Settings section, CredentialVault vault) {
    return section.has(FILE)
        ? new LineageTransport.Lines(section.get(FILE))
        : new LineageTransport.Http(
            section.get(URL),
            section.find(CREDENTIAL).map(reference -> () -> vault.resolve(reference)));
  }

  private static void checkSection(Settings section, ProblemCollector problems) {
    problems.add(section.check(OPTIONS));
    if (section.has(URL) == section.has(FILE)) {
      problems.add(section.problem("needs either url or file."));
    } else if (section.has(FILE) && section.has(CREDENTIAL)) {
      problems.add(section.problem(CREDENTIAL, "goes with url, not with file."));
    }
  }

  /** A refusal does not repeat the text, which may hold a password. */
  private static URI address(String text) {
    String expected = "expected an address such as http://marquez:5000.";
    try {
      URI address = new URI(text);
      if (address.getRawUserInfo() != null) {
        throw new IllegalArgumentException("must not hold a user or a password. Use credential.");
      }
      if (address.getHost() == null
          || !text.matches("(?i)https?://.*")
          || address.getPort() > 65_535) {
        throw new IllegalArgumentException(expected);
      }
      return new URI(text.replaceFirst("^([^/]+//[^/?#]+)/?(?=[?#]|$)", "$1/api/v1/lineage"));
    } catch (URISyntaxException e) {
      throw new IllegalArgumentException(expected);
    }
  }

  private static Path localFile(String location) {
    if (location.matches("[a-zA-Z][a-zA-Z0-9+.-]+:/.*")) {
      throw new IllegalArgumentException(
          "expected the path of a local file. For a server, use url.");
    }
    return Path.of(location);
  }
}
