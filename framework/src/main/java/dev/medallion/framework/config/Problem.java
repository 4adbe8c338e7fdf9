package dev.medallion.framework.config;

/**
 * One mistake in settings.
 *
 * @param file where the setting stands; empty for settings built in code
 * @param line its line, or 0 where there is none
 * @param key its full key, such as {@code gold.revenue.group-by}
 */
public record Problem(String file, int line, String key, String message) {
  @Override
  public String toString() {
    String place = file.isEmpty() ? "" : file + (line > 0 ? ":" + line : "") + ": ";
    return place + (key.isEmpty() ? "" : key + ": ") + message;
  }
}
