package dev.medallion.framework.internal.secrets;

import static java.nio.charset.StandardCharsets.US_ASCII;

import dev.medallion.framework.secrets.Secret;
import java.nio.ByteBuffer;
import java.security.GeneralSecurityException;
import java.security.SecureRandom;
import java.util.Arrays;
import javax.crypto.AEADBadTagException;
import javax.crypto.Cipher;
import javax.crypto.SecretKey;
import javax.crypto.SecretKeyFactory;
import javax.crypto.spec.GCMParameterSpec;
import javax.crypto.spec.PBEKeySpec;
import javax.crypto.spec.SecretKeySpec;
import org.jspecify.annotations.Nullable;

/**
 * The bytes of a keystore: a header of magic, version, PBKDF2 rounds, salt and nonce, and then the
 * contents under AES-256-GCM, which also authenticates the header.
 */
final class KeystoreCipher {
  private static final byte[] MAGIC = "MEDALLION KEYS\n".getBytes(US_ASCII);
  private static final byte VERSION = 1;
  private static final int SALT_BYTES = 16;
  private static final int NONCE_BYTES = 12;
  private static final int TAG_BITS = 128;
  private static final int KEY_BITS = 256;
  private static final int HEADER_BYTES =
      MAGIC.length + 1 + Integer.BYTES + SALT_BYTES + NONCE_BYTES;

  /** The count is read before it can be authenticated, and a damaged one must not take hours. */
  private static final int MOST_ROUNDS = 10_000_000;

  private final SecureRandom random = new SecureRandom();
  private final Secret passphrase;
  private int rounds;
  private byte[] salt;
  private @Nullable SecretKey key;

  /**
   * @param rounds for a new file; one that is opened keeps its own
   */
  KeystoreCipher(Secret passphrase, int rounds) {
    this.passphrase = passphrase;
    this.rounds = rounds;
    this.salt = randomBytes(SALT_BYTES);
  }

  byte[] seal(byte[] contents) throws GeneralSecurityException {
    byte[] nonce = randomBytes(NONCE_BYTES);
    ByteBuffer file = ByteBuffer.allocate(HEADER_BYTES + contents.length + TAG_BITS / Byte.SIZE);
    file.put(MAGIC).put(VERSION).putInt(rounds).put(salt).put(nonce);
    return file.put(cipher(Cipher.ENCRYPT_MODE, nonce, file.array()).doFinal(contents)).array();
  }

  /** The contents. A refusal's message is the reason, for the user. */
  byte[] open(byte[] file) throws GeneralSecurityException {
    ByteBuffer header = ByteBuffer.wrap(file);
    if (file.length < HEADER_BYTES + TAG_BITS / Byte.SIZE
        || !Arrays.equals(take(header, MAGIC.length), MAGIC)) {
      throw new GeneralSecurityException("it is not a Medallion keystore, or it was cut short.");
    }
    if (header.get() != VERSION) {
      throw new GeneralSecurityException("a newer Medallion wrote it. Upgrade to read it.");
    }
    int itsRounds = header.getInt();
    if (itsRounds < 1 || itsRounds > MOST_ROUNDS) {
      throw new GeneralSecurityException("it is damaged.");
    }
    byte[] itsSalt = take(header, SALT_BYTES);
    if (itsRounds != rounds || !Arrays.equals(itsSalt, salt)) {
      rounds = itsRounds;
      salt = itsSalt;
      key = null;
    }
    try {
      return cipher(Cipher.DECRYPT_MODE, take(header, NONCE_BYTES), file)
          .doFinal(file, HEADER_BYTES, file.length - HEADER_BYTES);
    } catch (AEADBadTagException e) {
      throw new GeneralSecurityException("the passphrase is wrong, or the file is damaged.", e);
    }
  }

  private Cipher cipher(int mode, byte[] nonce, byte[] file) throws GeneralSecurityException {
    if (key == null) {
      PBEKeySpec derivation =
          new PBEKeySpec(passphrase.reveal().toCharArray(), salt, rounds, KEY_BITS);
      key =
          new SecretKeySpec(
              SecretKeyFactory.getInstance("PBKDF2WithHmacSHA256")
                  .generateSecret(derivation)
                  .getEncoded(),
              "AES");
    }
    Cipher cipher = Cipher.getInstance("AES/GCM/NoPadding");
    cipher.init(mode, key, new GCMParameterSpec(TAG_BITS, nonce));
    cipher.updateAAD(file, 0, HEADER_BYTES);
    return cipher;
  }

  private byte[] randomBytes(int count) {
    byte[] bytes = new byte[count];
    random.nextBytes(bytes);
    return bytes;
  }

  private static byte[] take(ByteBuffer buffer, int count) {
    byte[] bytes = new byte[count];
    buffer.get(bytes);
    return bytes;
  }
}
