package dev.medallion.submit;

import dev.medallion.cli.Main;
import java.util.Set;

/** The main class of the jar for {@code spark-submit}, which has every command but two. */
public final class Submit {
  private static final Set<String> NEED_THE_SANDBOX = Set.of("demo", "sandbox");
  private static final int MISUSED = 2;

  private Submit() {}

  public static void main(String[] arguments) {
    if (arguments.length > 0 && NEED_THE_SANDBOX.contains(arguments[0])) {
      System.err.println(
          "The command "
              + arguments[0]
              + " needs the embedded servers, which the jar for spark-submit leaves out."
              + " Run it with bin/medallion from the archive.");
      System.exit(MISUSED);
    }
    Main.main(arguments);
  }
}
