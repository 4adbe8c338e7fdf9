package dev.medallion.formats.internal.text;

import java.nio.charset.Charset;

/**
 * Judges whether bytes are Western European text in windows-1252. Other code pages, read as that
 * one, give signs inside words, capitals after small letters, or words of accented letters alone.
 */
final class Windows1252Detector {
  static final Charset CHARSET = Charset.forName("windows-1252");

  /** Without ð, þ, ý, š and ž, which far more often stand for Turkish, Czech or Mac letters. */
  private static final String LETTERS = "àáâãäåæçèéêëìíîïñòóôõöøùúûüßœÀÁÂÃÄÅÆÇÈÉÊËÌÍÎÏÑÒÓÔÕÖØÙÚÛÜ";

  private static final String WORDS = "àáåèéóÀÉÈØ";
  private static final String PUNCTUATION = "\u00a0’´–—…·°";
  private static final String OPENING = "“‘«„¿¡€§©±";
  private static final String CLOSING = "”“»®™€²ºª©";
  private static final String SIGNS = "£¥¢×÷½¼¾³•µ‰";
  private static final int MAX_ACCENTED_RUN = 2;

  private Windows1252Detector() {}

  static boolean isPlausible(byte[] bytes) {
    String text = " " + new String(bytes, CHARSET) + " ";
    int run = 0;
    for (int index = 1; index < text.length() - 1; index++) {
      char character = text.charAt(index);
      run = character > 0x7f && Character.isLetter(character) ? run + 1 : 0;
      if (character > 0x7f
          && (run > MAX_ACCENTED_RUN
              || !fits(text.charAt(index - 1), character, text.charAt(index + 1)))) {
        return false;
      }
    }
    return true;
  }

  private static boolean fits(char before, char character, char after) {
    boolean follows = Character.isLetter(before);
    boolean precedes = Character.isLetter(after);
    if (LETTERS.indexOf(character) >= 0) {
      return follows || precedes
          ? !(Character.isUpperCase(character) && Character.isLowerCase(before))
              && !isCzech(before, character, after)
          : WORDS.indexOf(character) >= 0;
    }
    return PUNCTUATION.indexOf(character) >= 0
        || (OPENING.indexOf(character) >= 0 && !follows)
        || (CLOSING.indexOf(character) >= 0 && !precedes)
        || (SIGNS.indexOf(character) >= 0 && !follows && (!precedes || character == 'µ'));
  }

  /**
   * The č, ě, ř and ć of windows-1250 read as è, ì, ø and æ, in places where those do not stand.
   */
  private static boolean isCzech(char before, char character, char after) {
    return switch (Character.toLowerCase(character)) {
      case 'è', 'ø' -> "aeiouáéíì".indexOf(after) >= 0 || "aoá".indexOf(before) >= 0;
      case 'ì' -> Character.isLetter(after);
      case 'æ' -> before == 'i';
      default -> false;
    };
  }
}
