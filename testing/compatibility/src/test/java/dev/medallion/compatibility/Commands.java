package dev.medallion.compatibility;

import static org.assertj.core.api.Assertions.assertThat;

import java.io.PrintWriter;
import java.io.StringWriter;
import java.lang.reflect.Method;
import java.lang.reflect.Proxy;
import java.util.List;
import java.util.stream.Stream;
import org.apache.spark.sql.SparkSession;

/**
 * Runs the command line in this process. It uses reflection, so that one scenario drives both
 * today's classes and the release's.
 */
record Commands(SparkSession spark) {
  record Outcome(int status, String out, String err) {}

  /** The standard output of a command that must succeed. */
  String succeed(String... arguments) {
    Outcome outcome = run(arguments);
    assertThat(outcome.status()).as("%s: %s", List.of(arguments), outcome).isZero();
    return outcome.out();
  }

  Outcome run(String... arguments) {
    StringWriter out = new StringWriter();
    StringWriter err = new StringWriter();
    Method execute =
        Stream.of(dev.medallion.cli.Main.class.getDeclaredMethods())
            .filter(method -> method.getName().equals("execute"))
            .findFirst()
            .orElseThrow();
    Class<?> hostType = execute.getParameterTypes()[0];
    Object host =
        Proxy.newProxyInstance(
            hostType.getClassLoader(),
            new Class<?>[] {hostType},
            (self, method, given) -> method.getName().equals("spark") ? spark : null);
    execute.setAccessible(true);
    try {
      int status =
          (int)
              execute.invoke(
                  null, host, new PrintWriter(out, true), new PrintWriter(err, true), arguments);
      return new Outcome(status, out.toString(), err.toString());
    } catch (ReflectiveOperationException e) {
      throw new IllegalStateException(e);
    }
  }
}
