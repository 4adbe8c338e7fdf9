package dev.medallion.framework.internal.spark;

import dev.medallion.framework.MedallionException;
import dev.medallion.framework.PipelineConfig;
import java.io.IOException;
import java.io.UncheckedIOException;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.ServiceLoader;
import java.util.Set;
import java.util.regex.Pattern;
import org.apache.hadoop.conf.Configuration;
import org.apache.spark.SparkConf;
import org.apache.spark.sql.SparkSession;

/** Spark as Medallion tunes it. Whatever the user has set stays as the user set it. */
public final class SparkSessions {
  /**
   * A Parquet footer leaves out all statistics of a column, even its nulls, if its bounds pass 4
   * KB.
   */
  public static final int FOOTER_BOUND_BYTES = 1024;

  public static final String FOOTER_BOUND_LENGTH = "parquet.statistics.truncate.length";

  private static final String EXTENSIONS = "spark.sql.extensions";
  private static final String DELTA_EXTENSION = "io.delta.sql.DeltaSparkSessionExtension";
  private static final String DELTA = "spark.databricks.delta.";

  private static final Set<String> STOCK_FILE_SYSTEMS =
      Set.of("LocalFileSystem", "ProxyLocalFileSystem");

  /** Hadoop's settings for daemons and services that one process never talks to. */
  private static final Pattern UNUSED_BY_ONE_PROCESS =
      Pattern.compile(
          "(yarn|mapreduce|ha|ftp|nfs|tfile|hadoop\\.(registry|http|zk|shell|security\\.group\\.mapping\\.ldap))\\.(?!.*committer).*");

  private static final Map<String, String> ENGINE =
      Map.of(
          "spark.app.name", "medallion",
          "spark.sql.catalog.spark_catalog", "org.apache.spark.sql.delta.catalog.DeltaCatalog",
          // Together these let each batch reuse the code that the last one compiled.
          "spark.sql.codegen.cache.maxEntries", "2000",
          "spark.sql.artifact.isolation.enabled", "false",
          "spark.redaction.regex",
              "(?i)secret|password|token|access[.]?key|account[.]key|jaas|credential",
          "spark.hadoop.fs.file.impl", NioFileSystem.class.getName(),
          "spark.hadoop.fs.AbstractFileSystem.file.impl",
              NioFileSystem.ForFileContext.class.getName());

  private static final Map<String, String> ONE_PROCESS =
      Map.of(
          "spark.master", "local[*]",
          "spark.driver.host", "127.0.0.1",
          "spark.driver.bindAddress", "127.0.0.1",
          // Each sort and aggregation takes a whole page, which by default has up to 64 MB.
          "spark.buffer.pageSize", "4m",
          "spark.ui.enabled", "false",
          "spark.ui.showConsoleProgress", "false",
          // Nobody reads this history without the UI, and a long stream would fill the heap with
          // it.
          "spark.ui.retainedJobs", "20",
          "spark.ui.retainedStages", "20",
          "spark.sql.ui.retainedExecutions", "5",
          "spark.sql.ui.explainMode", "simple");

  private static final Map<String, String> QUERIES =
      Map.ofEntries(
          Map.entry("spark.sql.parquet.outputTimestampType", "TIMESTAMP_MICROS"),
          // Payloads are large and never repeat, so a dictionary does not repay its cost.
          Map.entry("parquet.enable.dictionary#_raw_value", "false"),
          Map.entry(FOOTER_BOUND_LENGTH, String.valueOf(FOOTER_BOUND_BYTES)),
          Map.entry("spark.sql.inMemoryColumnarStorage.compressed", "false"),
          Map.entry("spark.sql.streaming.checkpoint.fileChecksum.enabled", "false"),
          // One watermark then says both which rows are late and which windows close.
          Map.entry("spark.sql.streaming.statefulOperator.allowMultiple", "false"),
          // This rule averages decimals as doubles, which can be wrong in the last digit.
          Map.entry(
              "spark.sql.optimizer.excludedRules",
              "org.apache.spark.sql.catalyst.optimizer.DecimalAggregates"),
          // Delta would plan a query over the table in each of its first commits, to list its
          // files.
          Map.entry(DELTA + "allFilesInCrc.enabled", "false"),
          // An idle job sleeps in its trigger, until its input changes.
          Map.entry("spark.sql.streaming.pollingDelay", "0ms"),
          // This takes a thread for each job, to delete two small files.
          Map.entry("spark.sql.streaming.asyncLogPurge.enabled", "false"),
          // Spark would take a stack trace for each column that the code names.
          Map.entry("spark.sql.dataFrameQueryContext.enabled", "false"),
          Map.entry("spark.sql.constraintPropagation.enabled", "false"));

  /** By name, since these are built on a package that depends on this one. */
  private static final Map<String, String> CLOUD_LOG_STORES =
      Map.of(
          "s3", "S3LogStore",
          "s3a", "S3LogStore",
          "gs", "CloudLogStore",
          "abfs", "CloudLogStore",
          "abfss", "CloudLogStore");

  private static final List<FileSystemClasses> EXTENSIONS_FILE_SYSTEMS =
      ServiceLoader.load(FileSystemClasses.class).stream()
          .map(ServiceLoader.Provider::get)
          .toList();

  private SparkSessions() {}

  /** A session on the master that {@code spark-submit} chose, or else in this process. */
  public static SparkSession create(Map<String, String> settings) {
    SupportedVersions.check();
    SparkConf conf = new SparkConf();
    settings.forEach(conf::set);
    if (conf.get("spark.master", "local").startsWith("local")) {
      ONE_PROCESS.forEach(conf::setIfMissing);
      EXTENSIONS_FILE_SYSTEMS.forEach(FileSystemClasses::beforeLocalSpark);
    }
    ENGINE.forEach(conf::setIfMissing);
    // Delta refuses a store for one scheme beside one for all.
    if (!conf.contains("spark.delta.logStore.class")) {
      conf.setIfMissing("spark.delta.logStore.file.impl", LocalLogStore.class.getName());
      CLOUD_LOG_STORES.forEach(
          (scheme, store) ->
              conf.setIfMissing(
                  "spark.delta.logStore." + scheme + ".impl",
                  "dev.medallion.framework.internal.delta." + store));
    }
    String extensions = conf.get(EXTENSIONS, "");
    if (!extensions.contains(DELTA_EXTENSION)) {
      conf.set(
          EXTENSIONS, extensions.isEmpty() ? DELTA_EXTENSION : extensions + "," + DELTA_EXTENSION);
    }
    SparkSession spark = SparkSession.builder().config(conf).getOrCreate();
    if (spark.sparkContext().isLocal()) {
      dropUnusedDefaults(spark.sparkContext().hadoopConfiguration());
    }
    tune(spark);
    return spark;
  }

  /** A copy of {@code spark} with the pipeline's time zone and settings. */
  public static SparkSession forRun(SparkSession spark, PipelineConfig config) {
    SupportedVersions.check();
    if (!spark.conf().get(EXTENSIONS, "").contains(DELTA_EXTENSION)) {
      throw new MedallionException(
          "The Spark session lacks Delta Lake. Set "
              + EXTENSIONS
              + " to "
              + DELTA_EXTENSION
              + " when you build it.");
    }
    SparkSession copy = copy(spark);
    copy.conf().set("spark.sql.session.timeZone", config.timeZone().getId());
    // The engine's own settings took effect, or did not, when the session was built.
    config.spark().entrySet().stream()
        .filter(
            entry ->
                copy.conf().isModifiable(entry.getKey()) || !entry.getKey().startsWith("spark."))
        .forEach(entry -> copy.conf().set(entry.getKey(), entry.getValue()));
    tune(copy);
    syncLocalFiles(copy);
    return copy;
  }

  /**
   * A session that a program built, or one whose file system was opened early, has Hadoop's own,
   * which never syncs.
   */
  private static void syncLocalFiles(SparkSession spark) {
    Configuration hadoop = hadoop(spark);
    try {
      if (!STOCK_FILE_SYSTEMS.contains(
              org.apache.hadoop.fs.FileSystem.getLocal(hadoop).getClass().getSimpleName())
          || !hadoop
              .get("fs.file.impl", NioFileSystem.class.getName())
              .equals(NioFileSystem.class.getName())) {
        return;
      }
    } catch (IOException e) {
      throw new UncheckedIOException(e);
    }
    spark.conf().set("fs.file.impl", NioFileSystem.class.getName());
    spark.conf().set("fs.file.impl.disable.cache", true);
    spark
        .conf()
        .set("fs.AbstractFileSystem.file.impl", NioFileSystem.ForFileContext.class.getName());
  }

  /** A session with the same settings, which can then be changed apart. */
  public static SparkSession copy(SparkSession spark) {
    return ((org.apache.spark.sql.classic.SparkSession) spark).cloneSession();
  }

  /** Delta writes its log with the settings of whichever session is the thread's active one. */
  public static void whileActive(SparkSession spark, Runnable work) {
    spark.withActive(
        () -> {
          work.run();
          return true;
        });
  }

  /** All that has been set in a session, but for what Delta notes there after each commit. */
  public static Map<String, String> settingsOf(SparkSession spark) {
    Map<String, String> all = ScalaConverters.javaMap(spark.conf().getAll());
    all.remove(DELTA + "lastCommitVersionInSession");
    return all;
  }

  /** Hadoop's configuration with the session's settings in it. */
  public static Configuration hadoop(SparkSession spark) {
    return spark.sessionState().newHadoopConf();
  }

  private static void tune(SparkSession spark) {
    Map<String, String> defaults = new HashMap<>(QUERIES);
    // A stream then reads on past a widened column, with no schema log to keep.
    defaults.put(DELTA + "typeWidening.enableStreamingSchemaTracking", "false");
    EXTENSIONS_FILE_SYSTEMS.forEach(classes -> defaults.putAll(classes.hadoopSettings()));
    defaults
        .keySet()
        .removeIf(
            key ->
                key.startsWith("fs.")
                    && spark.sessionState().conf().contains("spark.hadoop." + key));
    if (spark.sparkContext().isLocal()) {
      String cores = String.valueOf(spark.sparkContext().defaultParallelism());
      defaults.put("spark.sql.shuffle.partitions", cores);
      defaults.put(DELTA + "snapshotPartitions", cores);
      defaults.put("spark.sql.sources.parallelPartitionDiscovery.parallelism", cores);
      // With as many partitions as cores there is nothing to adapt, and each stage costs a replan.
      defaults.put("spark.sql.adaptive.enabled", "false");
      // A batch of silver's is then split by the cores, and no last task leaves the others idle.
      defaults.put("spark.sql.files.maxPartitionBytes", "256m");
    }
    defaults.forEach(
        (key, value) -> {
          if (!spark.sessionState().conf().contains(key)) {
            spark.conf().set(key, value);
          }
        });
  }

  /**
   * Each scan and each commit copies Hadoop's configuration, two thirds of which is such defaults.
   */
  private static void dropUnusedDefaults(Configuration hadoop) {
    // Its first use adds more defaults to every configuration.
    org.apache.hadoop.mapreduce.util.ConfigUtil.loadResources();
    Configuration defaults = new Configuration(hadoop);
    defaults.forEach(
        entry -> {
          String[] sources =
              UNUSED_BY_ONE_PROCESS.matcher(entry.getKey()).matches()
                  ? defaults.getPropertySources(entry.getKey())
                  : null;
          if (sources != null && sources.length == 1 && sources[0].endsWith("-default.xml")) {
            hadoop.unset(entry.getKey());
          }
        });
  }
}
