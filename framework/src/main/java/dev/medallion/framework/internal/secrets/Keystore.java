package dev.medallion.framework.internal.secrets;

import static java.nio.charset.StandardCharsets.UTF_8;

import dev.medallion.framework.MedallionException;
import dev.medallion.framework.internal.Remedy;
import dev.medallion.framework.secrets.Secret;
import dev.medallion.internal.Failures;
import dev.medallion.internal.Json;
import dev.medallion.internal.MessageText;
import java.io.IOException;
import java.nio.channels.FileChannel;
import java.nio.file.Files;
import java.nio.file.NoSuchFileException;
import java.nio.file.Path;
import java.nio.file.StandardCopyOption;
import java.nio.file.StandardOpenOption;
import java.nio.file.attribute.FileAttribute;
import java.nio.file.attribute.PosixFilePermissions;
import java.security.GeneralSecurityException;
import java.util.List;
import java.util.Map;
import java.util.Set;
import java.util.TreeMap;
import java.util.function.Consumer;

/** Named secrets in one encrypted file, which only its owner can read. */
public final class Keystore {
  public static final String FILE_VARIABLE = "MEDALLION_KEYSTORE";
  public static final String PASSPHRASE_VARIABLE = "MEDALLION_KEYSTORE_PASSWORD";

  private static final int PBKDF2_ROUNDS = 600_000;

  private final Path file;
  private final KeystoreCipher cipher;

  public Keystore(Path file, Secret passphrase) {
    this(file, passphrase, PBKDF2_ROUNDS);
  }

  Keystore(Path file, Secret passphrase, int rounds) {
    if (passphrase.reveal().isEmpty()) {
      throw new MedallionException(
          "The passphrase of the keystore " + file + " must not be empty.");
    }
    this.file = file.toAbsolutePath();
    this.cipher = new KeystoreCipher(passphrase, rounds);
  }

  /** The names, sorted. */
  public synchronized List<String> names() {
    return List.copyOf(read().keySet());
  }

  public synchronized Secret get(String name) {
    Map<String, String> secrets = read();
    String value = secrets.get(name);
    if (value == null) {
      throw missing(name, secrets.keySet());
    }
    return new Secret(value);
  }

  /** Adds or replaces a secret, creating the file where there is none. */
  public synchronized void set(String name, Secret value) {
    if (!name.matches("[\\p{L}\\p{N}_./-]+")) {
      // The text is not repeated: it may be NAME=VALUE.
      throw new MedallionException("A secret's name may hold only letters, digits, _, ., / and -.");
    }
    change(secrets -> secrets.put(name, value.reveal()));
  }

  public synchronized void remove(String name) {
    get(name);
    change(secrets -> secrets.remove(name));
  }

  private Map<String, String> read() {
    try {
      Map<String, String> secrets = new TreeMap<>();
      Json.tree(new String(cipher.open(Files.readAllBytes(file)), UTF_8))
          .forEachEntry((name, value) -> secrets.put(name, value.asText()));
      return secrets;
    } catch (NoSuchFileException e) {
      throw Remedy.KEYSTORE_MISSING.failure("There is no keystore at " + file + ".");
    } catch (IOException e) {
      throw failure("read", Failures.describe(e), e);
    } catch (GeneralSecurityException e) {
      throw failure("opened", String.valueOf(e.getMessage()), e);
    }
  }

  private void change(Consumer<Map<String, String>> edit) {
    try {
      Files.createDirectories(file.resolveSibling(""));
      Path real = Files.exists(file) ? file.toRealPath() : file;
      // The file itself is replaced, so a lock on it would not hold back a second process.
      try (FileChannel lock =
          FileChannel.open(
              real.resolveSibling("." + real.getFileName() + ".lock"),
              Set.of(StandardOpenOption.CREATE, StandardOpenOption.WRITE),
              ownerOnly())) {
        lock.lock();
        Map<String, String> secrets = Files.exists(file) ? read() : new TreeMap<>();
        edit.accept(secrets);
        replace(real, cipher.seal(Json.write(secrets).getBytes(UTF_8)));
      }
    } catch (IOException | GeneralSecurityException e) {
      throw failure("written", Failures.describe(e), e);
    }
  }

  private void replace(Path target, byte[] bytes) throws IOException {
    Path draft = Files.createTempFile(target.resolveSibling(""), ".keystore", ".tmp", ownerOnly());
    try {
      Files.write(draft, bytes, StandardOpenOption.WRITE, StandardOpenOption.SYNC);
      Files.move(draft, target, StandardCopyOption.ATOMIC_MOVE);
    } finally {
      Files.deleteIfExists(draft);
    }
  }

  private FileAttribute<?>[] ownerOnly() {
    return file.getFileSystem().supportedFileAttributeViews().contains("posix")
        ? new FileAttribute<?>[] {
          PosixFilePermissions.asFileAttribute(PosixFilePermissions.fromString("rw-------"))
        }
        : new FileAttribute<?>[0];
  }

  private MedallionException missing(String name, Set<String> known) {
    return new MedallionException(
        "The keystore "
            + file
            + " has no secret \""
            + name
            + "\"."
            + MessageText.suggestion(name, known));
  }

  private MedallionException failure(String action, String reason, Exception cause) {
    return new MedallionException(
        MedallionException.Kind.INVALID,
        "The keystore " + file + " cannot be " + action + ": " + reason,
        cause);
  }
}
