package dev.medallion.compatibility;

import com.google.common.reflect.ClassPath;
import japicmp.cmp.JApiCmpArchive;
import japicmp.cmp.JarArchiveComparator;
import japicmp.cmp.JarArchiveComparatorOptions;
import japicmp.model.AccessModifier;
import japicmp.model.JApiClass;
import japicmp.model.JApiCompatibility;
import java.io.IOException;
import java.io.InputStream;
import java.lang.reflect.Modifier;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.List;
import java.util.Set;
import java.util.TreeSet;
import java.util.regex.Pattern;
import java.util.stream.Stream;
import java.util.zip.ZipEntry;
import java.util.zip.ZipOutputStream;

/** The classes that users program against, and what changes to them would break. */
final class PublicApi {
  private static final Pattern CLASS =
      Pattern.compile(
          "dev\\.medallion\\.((framework(\\.config|\\.secrets)?|pipeline|testkit(\\.junit)?)\\.(?!Internals\\b)[A-Z]\\w*|connectors\\.\\w+\\.(Kafka|Postgres|MySql|File|S3|Delta)(Extractor|Loader))(\\$[A-Z]\\w*)*");
  private static final Pattern OWN_CLASS = Pattern.compile("dev\\.medallion\\.[\\w.$]+");

  /** The release's Javadoc says so. */
  private static final String NOT_FOR_USERS_TO_IMPLEMENT = "dev.medallion.framework.BatchResult";

  private PublicApi() {}

  /** The names of the API's classes that this JVM can load. */
  static List<String> names() throws IOException {
    return ClassPath.from(PublicApi.class.getClassLoader()).getAllClasses().stream()
        .filter(type -> CLASS.matcher(type.getName()).matches() && isExported(type.load()))
        .map(ClassPath.ClassInfo::getName)
        .toList();
  }

  /** Writes those of the named classes that exist to a jar, with what they inherit from. */
  static void pack(List<String> names, Path jar) throws IOException {
    Set<String> all = new TreeSet<>();
    names.forEach(name -> addWithSupertypes(name, all));
    try (ZipOutputStream out = new ZipOutputStream(Files.newOutputStream(jar))) {
      for (String name : all) {
        String file = name.replace('.', '/') + ".class";
        try (InputStream in = PublicApi.class.getClassLoader().getResourceAsStream(file)) {
          out.putNextEntry(new ZipEntry(file));
          in.transferTo(out);
        }
      }
    }
  }

  static List<String> namesIn(Path jar) throws IOException {
    try (java.util.zip.ZipFile zip = new java.util.zip.ZipFile(jar.toFile())) {
      return zip.stream()
          .map(entry -> entry.getName().replaceFirst("\\.class$", "").replace('/', '.'))
          .filter(CLASS.asMatchPredicate())
          .toList();
    }
  }

  /** Each change that would keep a program compiled against {@code old} from running. */
  static List<String> breaks(Path old, Path today) {
    JarArchiveComparatorOptions options = new JarArchiveComparatorOptions();
    options.setAccessModifier(AccessModifier.PROTECTED);
    List<String> breaks = new ArrayList<>();
    for (JApiClass type :
        new JarArchiveComparator(options)
            .compare(
                new JApiCmpArchive(old.toFile(), "old"),
                new JApiCmpArchive(today.toFile(), "today"))) {
      String name = type.getFullyQualifiedName();
      if (type.getOldClass().isPresent()) {
        add(breaks, name, type);
        if (type.getOldClass().filter(PublicApi::isOpen).isPresent()
            && !name.equals(NOT_FOR_USERS_TO_IMPLEMENT)) {
          addBreaksOfSubclasses(breaks, type);
        }
        add(
            breaks,
            name + " extends " + type.getSuperclass().getOldSuperclassName().orElse(""),
            type.getSuperclass());
        type.getInterfaces()
            .forEach(
                each -> add(breaks, name + " implements " + each.getFullyQualifiedName(), each));
        type.getFields()
            .forEach(
                each ->
                    add(
                        breaks,
                        name + " " + each.getName() + " " + each.getType().getOldValue(),
                        each));
        type.getConstructors()
            .forEach(
                each ->
                    add(
                        breaks,
                        each.getOldConstructor()
                            .or(each::getNewConstructor)
                            .orElseThrow()
                            .getLongName(),
                        each));
        type.getMethods()
            .forEach(
                each ->
                    add(
                        breaks,
                        each.getReturnType().getOldReturnType()
                            + " "
                            + each.getOldMethod()
                                .or(each::getNewMethod)
                                .orElseThrow()
                                .getLongName(),
                        each));
      }
    }
    return breaks;
  }

  /** These changes link, but break a user's implementation when it is called. */
  private static void addBreaksOfSubclasses(List<String> breaks, JApiClass type) {
    Stream.<JApiCompatibility>concat(Stream.of(type), type.getMethods().stream())
        .flatMap(member -> member.getCompatibilityChanges().stream())
        .filter(
            change ->
                change.getType().name().matches("METHOD_(ADDED_TO_INTERFACE|ABSTRACT_ADDED_.*)"))
        .forEach(change -> breaks.add(type.getFullyQualifiedName() + ": " + change.getType()));
    if (type.getNewClass().filter(now -> !isOpen(now)).isPresent()) {
      breaks.add(type.getFullyQualifiedName() + ": no longer abstract, or now sealed");
    }
  }

  private static boolean isOpen(javassist.CtClass type) {
    return Modifier.isAbstract(type.getModifiers())
        && type.getClassFile2().getAttribute("PermittedSubclasses") == null;
  }

  /** A member that names an internal class is no API. */
  private static void add(List<String> breaks, String member, JApiCompatibility compatibility) {
    if (OWN_CLASS
        .matcher(member.replaceAll("\\.[a-z]\\w*\\(", "("))
        .results()
        .allMatch(own -> CLASS.matcher(own.group()).matches())) {
      compatibility.getCompatibilityChanges().stream()
          .filter(change -> !change.isBinaryCompatible())
          .forEach(change -> breaks.add(member + ": " + change.getType()));
    }
  }

  private static boolean isExported(Class<?> type) {
    return (type.getModifiers() & (Modifier.PUBLIC | Modifier.PROTECTED)) != 0
        && (type.getEnclosingClass() == null || isExported(type.getEnclosingClass()));
  }

  private static void addWithSupertypes(String name, Set<String> all) {
    try {
      Class<?> type = Class.forName(name, false, PublicApi.class.getClassLoader());
      if (name.startsWith("dev.medallion.") && all.add(name)) {
        Stream.concat(Stream.ofNullable(type.getSuperclass()), Stream.of(type.getInterfaces()))
            .forEach(parent -> addWithSupertypes(parent.getName(), all));
      }
    } catch (ClassNotFoundException removed) {
      // The comparison reports it.
    }
  }
}
