package dev.medallion.connectors.internal.storage;

import dev.medallion.connectors.internal.OptionChecks;
import dev.medallion.framework.config.Option;
import dev.medallion.framework.config.Settings;
import dev.medallion.framework.config.ValidationResult;
import dev.medallion.framework.internal.Extension;
import dev.medallion.framework.internal.spark.FileSystemClasses;
import dev.medallion.framework.secrets.CredentialVault;
import dev.medallion.framework.secrets.SecretReference;
import java.net.URI;
import java.util.List;
import java.util.Map;
import java.util.TreeMap;
import java.util.regex.Pattern;

/** Files in a container of an Azure storage account, which is known by its host name. */
public final class AzureBackend extends CloudBackend {
  /** The setting, before an account's host name, that is false for an {@code http://} endpoint. */
  public static final String USES_TLS = "fs.azure.always.use.https";

  /** The setting, before an account's host name, that holds the endpoint. */
  public static final String SERVER = "fs.azure.abfs.endpoint";

  private static final String HOST = "[a-z0-9]+(?:\\.[a-z0-9-]+)+";
  private static final Pattern ADDRESS =
      Pattern.compile("abfss?://[a-z0-9$-]+@(" + HOST + ")(/.*)?");
  private static final String AUTH_TYPE = "fs.azure.account.auth.type";
  private static final String OAUTH = "fs.azure.account.oauth2.";
  private static final String PROVIDER = "fs.azure.account.oauth.provider.type";
  private static final String PROVIDERS = "org.apache.hadoop.fs.azurebfs.oauth2.";

  private static final Option<String> PATH =
      Option.location("path")
          .as("Azure address", AzureBackend::address)
          .describedAs(
              "`abfss://container@account.dfs.core.windows.net/folder`. A source may also name one file, or a glob.");
  private static final Option<String> ACCOUNT =
      Option.text("account")
          .as("name", AzureBackend::host)
          .describedAs("The storage account that a connection serves: its name, or its host name.");
  private static final Option<SecretReference> CREDENTIAL =
      Option.credential("credential")
          .describedAs("The account's key or, with `client-id`, the service principal's secret.");
  private static final Option<String> CLIENT_ID =
      Option.text("client-id").describedAs("The application id of a service principal.");
  private static final Option<String> TENANT_ID =
      Option.text("tenant-id").describedAs("The Microsoft Entra tenant of `client-id`.");
  private static final Option<SecretReference> SAS_TOKEN =
      Option.credential("sas-token")
          .describedAs("A shared access signature, in place of `credential`.");
  private static final Option<String> ENDPOINT =
      Option.text("endpoint")
          .as("URL", CloudBackend::server)
          .describedAs("An emulator or proxy that takes the account's name in the URL's path.");
  private static final Option<Map<String, String>> PROPERTIES =
      Option.properties("properties")
          .orElse(Map.of())
          .secret()
          .describedAs(
              "Other settings of Hadoop's ABFS client for this account, such as `fs.azure.account.auth.type`.");

  public AzureBackend() {
    super("azure", ADDRESS, PATH, ACCOUNT);
  }

  @Override
  public List<Option<?>> options() {
    return List.of(
        PATH, ACCOUNT, CREDENTIAL, CLIENT_ID, TENANT_ID, SAS_TOKEN, ENDPOINT, PROPERTIES);
  }

  @Override
  public void check(Settings settings) {
    ValidationResult.valid()
        .andCheck(() -> checkPath(settings))
        .andCheck(() -> checkLogin(settings))
        .orThrow();
  }

  @Override
  public String location(Settings settings) {
    return settings.get(PATH);
  }

  @Override
  Map<String, String> settingsFor(String account, Settings settings, CredentialVault vault) {
    checkLogin(settings);
    Map<String, String> hadoop =
        new TreeMap<>(Extension.AZURE.load(FileSystemClasses.class).hadoopSettings());
    Map<String, String> own = new TreeMap<>(login(settings, vault));
    // Jobs retry for themselves, and the client would take ten minutes to give up.
    own.put("fs.azure.io.retry.max.retries", "4");
    settings
        .find(ENDPOINT)
        .map(URI::create)
        .ifPresent(
            server -> {
              boolean tls = server.getScheme().equals("https");
              int port = server.getPort() >= 0 ? server.getPort() : tls ? 443 : 80;
              own.put(SERVER, server.getHost() + ":" + port);
              own.put(USES_TLS, String.valueOf(tls));
            });
    own.putAll(settings.get(PROPERTIES));
    own.forEach((name, value) -> hadoop.put(name + "." + account, value));
    return hadoop;
  }

  @Override
  List<String> serverKeys(String account) {
    return List.of(SERVER + "." + account);
  }

  private static Map<String, String> login(Settings settings, CredentialVault vault) {
    if (settings.has(SAS_TOKEN)) {
      String token = vault.resolve(settings.get(SAS_TOKEN)).reveal();
      return Map.of(AUTH_TYPE, "SAS", "fs.azure.sas.fixed.token", token.replaceFirst("^\\?", ""));
    }
    if (!settings.has(CREDENTIAL)) {
      return Map.of();
    }
    String secret = vault.resolve(settings.get(CREDENTIAL)).reveal();
    if (settings.has(CLIENT_ID)) {
      String tokens = "https://login.microsoftonline.com/" + settings.get(TENANT_ID);
      return Map.ofEntries(
          Map.entry(AUTH_TYPE, "OAuth"),
          Map.entry(PROVIDER, PROVIDERS + "ClientCredsTokenProvider"),
          Map.entry(OAUTH + "client.endpoint", tokens + "/oauth2/token"),
          Map.entry(OAUTH + "client.id", settings.get(CLIENT_ID)),
          Map.entry(OAUTH + "client.secret", secret));
    }
    // The client would quote such a key in its error.
    if (!secret.matches("[A-Za-z0-9+/]+={0,2}")) {
      throw settings.invalid(
          CREDENTIAL,
          "is not an account's key, which is Base64. A service principal's secret needs client-id, and a signature goes in sas-token.");
    }
    return Map.of(AUTH_TYPE, "SharedKey", "fs.azure.account.key", secret);
  }

  private static void checkLogin(Settings settings) {
    if (settings.has(SAS_TOKEN)) {
      OptionChecks.refuse(
          settings, List.of(CREDENTIAL, CLIENT_ID, TENANT_ID), "cannot be given with sas-token.");
    } else if (settings.has(CLIENT_ID) || settings.has(TENANT_ID)) {
      for (Option<?> needed : List.of(CLIENT_ID, TENANT_ID, CREDENTIAL)) {
        if (!settings.has(needed)) {
          throw settings.invalid(needed, "is required for a service principal.");
        }
      }
    }
  }

  private static String host(String text) {
    String host = text.contains(".") ? text : text + ".dfs.core.windows.net";
    if (!host.matches(HOST)) {
      throw new IllegalArgumentException(
          "expected an account's name, in lower-case letters and digits, or its host name.");
    }
    return host;
  }

  private static String address(String text) {
    return withRoot(text, ADDRESS, "abfss://container@account.dfs.core.windows.net/folder.");
  }
}
