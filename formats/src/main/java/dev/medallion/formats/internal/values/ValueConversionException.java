package dev.medallion.formats.internal.values;

/** A value that its column cannot hold. Bad input is routine, so there is no stack trace. */
public final class ValueConversionException extends RuntimeException {
  private static final long serialVersionUID = 1L;
  private static final int MAX_SHOWN_LENGTH = 100;

  private final String reason;

  /** The reason completes a sentence that starts with the value. */
  public ValueConversionException(Object value, String reason) {
    super(show(value) + " " + reason, null, false, false);
    this.reason = reason;
  }

  /** The same complaint about the value as it was first written. */
  public ValueConversionException about(Object value) {
    return new ValueConversionException(value, reason);
  }

  /** Text in quotes and anything else bare, cut to a length that suits a message. */
  public static String show(Object value) {
    String text = value.toString();
    if (text.length() > MAX_SHOWN_LENGTH) {
      text = text.substring(0, text.offsetByCodePoints(MAX_SHOWN_LENGTH, -1)) + "...";
    }
    return value instanceof String ? '"' + text + '"' : text;
  }

  /** A value that is shown as it stands, without quotes. */
  public static CharSequence unquoted(String text) {
    return new StringBuilder(text);
  }
}
