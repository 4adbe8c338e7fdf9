package dev.medallion.cli;

import static com.tngtech.archunit.lang.syntax.ArchRuleDefinition.fields;
import static com.tngtech.archunit.lang.syntax.ArchRuleDefinition.noClasses;
import static com.tngtech.archunit.library.Architectures.layeredArchitecture;
import static org.assertj.core.api.Assertions.assertThat;

import com.tngtech.archunit.core.domain.JavaClass;
import com.tngtech.archunit.core.domain.JavaClasses;
import com.tngtech.archunit.core.domain.JavaModifier;
import com.tngtech.archunit.core.importer.ClassFileImporter;
import java.util.List;
import org.junit.jupiter.api.Test;

class ArchitectureTest {
  private static final JavaClasses PRODUCT =
      new ClassFileImporter()
          .withImportOption(
              location ->
                  !location.contains("/test-classes/")
                      && !location.contains("/fixtures/")
                      && !location.contains("/testkit/"))
          .importPackages("dev.medallion");

  @Test
  void importsPointOneWayAndTheLayersKnowNeitherEachOtherNorAConnector() {
    var architecture = layeredArchitecture().consideringOnlyDependenciesInLayers();
    for (String module :
        List.of(
            "framework",
            "formats",
            "connectors",
            "bronze",
            "silver",
            "gold",
            "pipeline",
            "sandbox",
            "cli")) {
      architecture = architecture.layer(module).definedBy("dev.medallion." + module + "..");
    }
    architecture
        .whereLayer("framework")
        .mayNotAccessAnyLayer()
        .whereLayer("sandbox")
        .mayNotAccessAnyLayer()
        .whereLayer("formats")
        .mayOnlyAccessLayers("framework")
        .whereLayer("connectors")
        .mayOnlyAccessLayers("framework", "formats")
        .whereLayer("bronze")
        .mayOnlyAccessLayers("framework", "formats")
        .whereLayer("silver")
        .mayOnlyAccessLayers("framework", "formats")
        .whereLayer("gold")
        .mayOnlyAccessLayers("framework", "formats")
        .whereLayer("pipeline")
        .mayOnlyAccessLayers("framework", "formats", "connectors", "bronze", "silver", "gold")
        .check(PRODUCT);
  }

  @Test
  void deltasInternalsStayInThePackagesNamedForThem() {
    noClasses()
        .that()
        .resideOutsideOfPackage("..delta")
        .and()
        .haveSimpleNameNotEndingWith("Failures")
        .should()
        .dependOnClassesThat()
        .resideInAPackage("org.apache.spark.sql.delta..")
        .check(PRODUCT);
  }

  @Test
  void onlyOptionsReadHocon() {
    noClasses()
        .that()
        .resideOutsideOfPackage("dev.medallion.framework.config")
        .should()
        .dependOnClassesThat()
        .haveNameMatching("com\\.typesafe\\.config\\.Config(Object|Value|Factory)?")
        .check(PRODUCT);
  }

  @Test
  void staticFieldsAreFinal() {
    fields().that().areStatic().should().beFinal().check(PRODUCT);
  }

  /** A class that is added here is promised to users for good. */
  @Test
  void publicClassesAreThePromisedOnesOrMarkedAsInternal() {
    assertThat(
            PRODUCT.stream()
                .filter(
                    type ->
                        type.isTopLevelClass()
                            && type.getModifiers().contains(JavaModifier.PUBLIC)
                            && !type.getName()
                                .matches(
                                    ".*[.](internal|sandbox|cli|benchmark|submit|fixtures|testkit)[.].*"))
                .map(JavaClass::getSimpleName))
        .containsExactlyInAnyOrder(
            """
      BaseStreamingJob Batch BatchMark BatchResult DataExtractor DataLoader DataTransformer
      DeadLetters ETLPipeline ExecutionContext ExecutionMetrics ExtractionException JobStatus
      Lineage Load LoadException LoadResult MedallionException Pipeline PipelineConfig
      PipelineResult Records RunContext Sink Source Step Target TransformationException Trigger
      WriteMode InvalidSettingsException Option Problem Settings ValidationResult CredentialVault
      Secret SecretReference MedallionPipeline StatusServer KafkaExtractor KafkaLoader
      PostgresExtractor PostgresLoader MySqlExtractor MySqlLoader FileExtractor FileLoader
      S3Extractor S3Loader DeltaExtractor DeltaLoader"""
                .split("\\s+"));
  }
}
