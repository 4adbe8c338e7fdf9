package dev.medallion.cli.logging;

import static java.nio.charset.StandardCharsets.UTF_8;

import com.google.common.base.Throwables;
import dev.medallion.cli.output.ProgressDisplay;
import dev.medallion.internal.Redaction;
import java.util.List;
import java.util.stream.Collectors;
import org.apache.logging.log4j.core.Layout;
import org.apache.logging.log4j.core.LogEvent;
import org.apache.logging.log4j.core.config.Configuration;
import org.apache.logging.log4j.core.impl.Log4jLogEvent;
import org.apache.logging.log4j.core.layout.AbstractStringLayout;
import org.apache.logging.log4j.core.layout.PatternLayout;
import org.apache.logging.log4j.layout.template.json.JsonTemplateLayout;
import org.apache.logging.log4j.message.SimpleMessage;
import org.apache.logging.log4j.util.SortedArrayStringMap;
import org.apache.logging.log4j.util.StringMap;

/**
 * The forms of a log entry. Libraries quote URLs and settings, so each form masks secrets first.
 */
final class LogLayout extends AbstractStringLayout {
  private static final List<String> CONTEXT =
      List.of("pipeline", "job", "run", "batch", "trace_id");
  private static final String EXCEPTION = "exception";

  /** The root cause comes last in Spark's long traces, and the library's own limit cuts it off. */
  private static final int LONGEST_FIELD = 1 << 18;

  private static final String TEMPLATE =
      """
      {
        "time": {"$resolver": "timestamp", "pattern": {"format": "yyyy-MM-dd'T'HH:mm:ss.SSS'Z'", "timeZone": "UTC"}},
        "level": {"$resolver": "level", "field": "name"},
        "logger": {"$resolver": "logger", "field": "name"},
        "thread": {"$resolver": "thread", "field": "name"},
        "message": {"$resolver": "message", "stringified": true},
        "context": {"$resolver": "mdc", "pattern": "%s|%s", "flatten": true}
      }
      """
          .formatted(String.join("|", CONTEXT), EXCEPTION);

  private final Layout<String> form;

  private LogLayout(Layout<String> form) {
    super(UTF_8);
    this.form = form;
  }

  static LogLayout of(LogSettings.Format format, Configuration configuration) {
    if (format == LogSettings.Format.JSON) {
      return new LogLayout(
          JsonTemplateLayout.newBuilder()
              .setConfiguration(configuration)
              .setEventTemplate(TEMPLATE)
              .setMaxStringLength(LONGEST_FIELD)
              .build());
    }
    String context =
        CONTEXT.stream()
            .map(key -> "%notEmpty{" + key + "=%X{" + key + "} }")
            .collect(Collectors.joining());
    return pattern(
        "%d{ISO8601_OFFSET_DATE_TIME_HHCMM} %-5p %pid [%t] "
            + context
            + "%c{1}: %m%n%X{"
            + EXCEPTION
            + "}",
        configuration);
  }

  /** The sentence alone, for the person at the terminal. */
  static LogLayout brief(Configuration configuration) {
    return pattern(ProgressDisplay.eraseLine() + "%m%n", configuration);
  }

  @Override
  public String toSerializable(LogEvent event) {
    StringMap context = new SortedArrayStringMap(event.getContextData());
    if (event.getThrown() != null) {
      context.putValue(EXCEPTION, masked(Throwables.getStackTraceAsString(event.getThrown())));
    }
    String message = masked(String.valueOf(event.getMessage().getFormattedMessage()));
    return form.toSerializable(
        new Log4jLogEvent.Builder(event)
            .setMessage(new SimpleMessage(LoggingSetup.remedyArguments().fillIn(message)))
            .setContextData(context)
            .build());
  }

  private static LogLayout pattern(String pattern, Configuration configuration) {
    return new LogLayout(
        PatternLayout.newBuilder()
            .withConfiguration(configuration)
            .withPattern(pattern)
            .withAlwaysWriteExceptions(false)
            .build());
  }

  private static String masked(String text) {
    return Redaction.scrub(
        LoggingSetup.masksValues() ? Redaction.withoutExceptionMessages(text) : text);
  }
}
