package dev.medallion.connectors.files;

import dev.medallion.framework.RunContext;
import dev.medallion.framework.config.Option;
import dev.medallion.framework.config.Settings;
import java.util.List;
import org.apache.spark.sql.SparkSession;

/** Where files are kept: all that tells the type {@code file} from the type {@code s3}. */
sealed interface Store permits LocalStore, S3Store {
  List<Option<?>> options();

  /** Throws the problems that no single option shows. */
  void check(Settings settings);

  /** The file, folder or glob. */
  String location(Settings settings);

  /** The option that a problem with the location belongs to. */
  Option<?> locatedBy(Settings settings);

  /** Whether a look at the location touches no other system. */
  boolean isOnThisMachine(Settings settings);

  /** Lets {@code spark}, and the executors that work for it, reach the location. */
  void connect(Settings settings, SparkSession spark, RunContext context);
}
