package dev.medallion.conformance;

import dev.medallion.fixtures.Commands;
import dev.medallion.testkit.Tables;
import dev.medallion.testkit.TestSpark;
import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.List;
import java.util.stream.Stream;

/** A pipeline file in a folder of its own, driven through the command line. */
record PipelineFolder(TestSpark spark, Path folder) {
  PipelineFolder define(String jobs) throws IOException {
    write("check.conf", "pipeline = check, storage = data, retry.max-attempts = 1\n" + jobs);
    return this;
  }

  void write(String name, String text) throws IOException {
    Files.createDirectories(folder.resolve(name).getParent());
    Files.writeString(folder.resolve(name), text);
  }

  void run() {
    succeed("run", "--available-now");
  }

  String succeed(String command, String... more) {
    return new Commands(spark.session()).succeed(arguments(command, more));
  }

  Commands.Outcome attempt(String command, String... more) {
    return new Commands(spark.session()).run(arguments(command, more));
  }

  /** The folder of a table such as {@code silver.orders}. */
  Path path(String table) {
    return folder.resolve("data").resolve(table.replace('.', '/'));
  }

  List<String> lines(String table, String... expressions) {
    return Tables.lines(spark.table(path(table)), expressions);
  }

  private String[] arguments(String command, String... more) {
    return Stream.concat(
            Stream.of(command, folder.resolve("check.conf").toString()), Stream.of(more))
        .toArray(String[]::new);
  }
}
