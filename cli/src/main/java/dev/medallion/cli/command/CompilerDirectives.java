package dev.medallion.cli.command;

import java.io.IOException;
import java.io.InputStream;
import java.lang.management.ManagementFactory;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.Objects;
import javax.management.JMException;
import javax.management.JMRuntimeException;
import javax.management.ObjectName;
import org.slf4j.Logger;
import org.slf4j.LoggerFactory;

/**
 * Keeps Java's optimising compiler away from the code that plans queries. That code is vast and
 * gains little, and the loops over records would wait behind it. Java's own option for such
 * directives prints to standard output, so they are added from within.
 */
final class CompilerDirectives {
  private static final Logger LOG = LoggerFactory.getLogger(CompilerDirectives.class);

  private CompilerDirectives() {}

  static void add() {
    try (InputStream directives =
        Objects.requireNonNull(
            CompilerDirectives.class.getResourceAsStream("compiler-directives.json"))) {
      Path file = Files.createTempFile("medallion-directives", ".json");
      try {
        Files.write(file, directives.readAllBytes());
        LOG.debug(
            "{}",
            ManagementFactory.getPlatformMBeanServer()
                .invoke(
                    new ObjectName("com.sun.management:type=DiagnosticCommand"),
                    "compilerDirectivesAdd",
                    new Object[] {new String[] {'"' + file.toString() + '"'}},
                    new String[] {String[].class.getName()}));
      } finally {
        Files.delete(file);
      }
    } catch (IOException | JMException | JMRuntimeException e) {
      LOG.debug("This Java takes no compiler directives, which costs only speed.", e);
    }
  }
}
