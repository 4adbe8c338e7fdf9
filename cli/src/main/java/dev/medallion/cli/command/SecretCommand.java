package dev.medallion.cli.command;

import dev.medallion.framework.MedallionException;
import dev.medallion.framework.internal.secrets.Keystore;
import dev.medallion.framework.internal.secrets.SecretText;
import dev.medallion.framework.secrets.Secret;
import java.io.Console;
import java.io.IOException;
import java.io.InputStream;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.List;
import java.util.Map;
import org.jspecify.annotations.Nullable;
import picocli.CommandLine.Command;
import picocli.CommandLine.Option;
import picocli.CommandLine.Parameters;
import picocli.CommandLine.ScopeType;

/** Manages the keystore. No secret is ever an argument, which other users could see. */
@Command(
    name = "secret",
    description = "Manages the encrypted keystore that keystore: references read.",
    footer = "%nThe passphrase comes from MEDALLION_KEYSTORE_PASSWORD, or from a prompt.")
public final class SecretCommand extends BaseCommand {
  private final Map<String, String> environment;
  private final InputStream input;
  private final @Nullable Console console;

  @Option(
      names = "--keystore",
      paramLabel = "FILE",
      scope = ScopeType.INHERIT,
      description = "The keystore. Default: the file that MEDALLION_KEYSTORE names.")
  private @Nullable Path file;

  SecretCommand() {
    this(System.getenv(), System.in, System.console());
  }

  SecretCommand(Map<String, String> environment, InputStream input, @Nullable Console console) {
    this.environment = environment;
    this.input = input;
    this.console = console;
  }

  @Command(
      name = "set",
      description = "Adds or replaces a secret, read from standard input or a prompt.")
  void set(
      @Parameters(index = "0", paramLabel = "NAME", description = "The secret's name.") String name,
      // Taken here, since the parser's own refusal would print them.
      @Parameters(index = "1..*", hidden = true) @Nullable List<String> surplus) {
    requireUsage(
        surplus == null, "Give the value on standard input or at the prompt, not as an argument.");
    Keystore keystore = open();
    Secret value = console == null ? piped() : prompt(console, "Value: ");
    if (value.reveal().isEmpty()) {
      throw new MedallionException(
          "The value is empty, so nothing was stored. Give it on standard input.");
    }
    keystore.set(name, value);
    out().println("Stored keystore:" + name + " in " + location() + ".");
  }

  @Command(name = "list", description = "Prints the names of the secrets, never their values.")
  void list() {
    open().names().forEach(out()::println);
  }

  @Command(name = "remove", description = "Removes a secret.")
  void remove(@Parameters(paramLabel = "NAME", description = "The secret's name.") String name) {
    open().remove(name);
    out().println("Removed keystore:" + name + " from " + location() + ".");
  }

  private Keystore open() {
    return new Keystore(location(), passphrase());
  }

  private Path location() {
    String fallback = environment.getOrDefault(Keystore.FILE_VARIABLE, "");
    if (file == null && fallback.isEmpty()) {
      throw new MedallionException(
          "Name the keystore's file with --keystore or in " + Keystore.FILE_VARIABLE + ".");
    }
    return file == null ? Path.of(fallback) : file;
  }

  private Secret passphrase() {
    String stated = environment.get(Keystore.PASSPHRASE_VARIABLE);
    if (stated != null) {
      return new Secret(stated);
    }
    if (console == null) {
      throw new MedallionException(
          "Give the keystore's passphrase in "
              + Keystore.PASSPHRASE_VARIABLE
              + ", or run this in a terminal.");
    }
    Secret typed = prompt(console, "Passphrase: ");
    if (!Files.exists(location()) && !typed.equals(prompt(console, "Passphrase again: "))) {
      throw new MedallionException("The two passphrases differ, so no keystore was created.");
    }
    return typed;
  }

  private Secret piped() {
    try {
      return SecretText.read(input);
    } catch (IOException e) {
      throw new MedallionException(
          MedallionException.Kind.INVALID, "The value cannot be read: " + e.getMessage(), e);
    }
  }

  private static Secret prompt(Console terminal, String question) {
    char[] typed = terminal.readPassword("%s", question);
    return new Secret(typed == null ? "" : new String(typed));
  }
}
