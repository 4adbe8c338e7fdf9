package dev.medallion.framework.internal;

import static org.assertj.core.api.Assertions.assertThat;

import dev.medallion.internal.Json;
import java.nio.file.Path;
import java.util.List;
import org.junit.jupiter.api.Test;

class RemedyArgumentsTest {
  private static final String REBUILD = "Run `medallion rebuild FILE silver.s`.";

  @Test
  void noRemedyKeepsThePlaceholder() {
    RemedyArguments arguments = RemedyArguments.of(Path.of("shop.conf"), List.of());

    assertThat(List.of(Remedy.values()))
        .map(remedy -> arguments.fillIn(remedy.explain("", "a", "b")))
        .noneMatch(text -> text.contains("FILE"))
        .anyMatch(text -> text.contains("`medallion recover shop.conf --accept-loss`"));
    assertThat(arguments.fillIn("The FILE of medallion run FILE"))
        .isEqualTo("The FILE of medallion run FILE");
  }

  @Test
  void pathIsQuotedForAShellAndEscapedForJson() {
    RemedyArguments arguments = RemedyArguments.of(Path.of("ann's \"$1\".conf"), List.of());
    String expected = "Run `medallion rebuild 'ann'\\''s \"$1\".conf' silver.s`.";

    assertThat(arguments.fillIn(REBUILD)).isEqualTo(expected);
    assertThat(Json.tree(arguments.fillInJson(Json.write(List.of(REBUILD)))).get(0).asText())
        .isEqualTo(expected);
    assertThat(RemedyArguments.of(Path.of("-p.conf"), List.of()).file()).isEqualTo("./-p.conf");
  }

  @Test
  void overridesAreRepeatedWithoutTheirSecrets() {
    List<String> overrides =
        List.of(
            "environment=production",
            "p.\"ssl.key.password\"=hunter2",
            "p={ password: hunter2 }",
            "url=http://ann:hunter2@host");

    assertThat(RemedyArguments.of(Path.of("p.conf"), overrides).fillIn(REBUILD))
        .startsWith("Run `medallion rebuild p.conf silver.s --set environment=production --set ")
        .contains("--set 'p=***'")
        .doesNotContain("hunter2");
  }
}
