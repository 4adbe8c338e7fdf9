package dev.medallion.sandbox;

import static org.assertj.core.api.Assertions.assertThat;

import com.fasterxml.jackson.databind.ObjectMapper;
import java.io.IOException;
import java.io.InputStream;
import java.net.HttpURLConnection;
import java.net.URI;
import java.util.Map;
import org.junit.jupiter.api.AfterEach;
import org.junit.jupiter.api.Test;

class SchemaRegistryTest {
  private static final ObjectMapper JSON = new ObjectMapper();

  private final SchemaRegistry registry = SchemaRegistry.start(0);

  @AfterEach
  void stop() {
    registry.close();
  }

  @Test
  void aSchemaKeepsItsIdAcrossSubjectsAndLayouts() throws IOException {
    assertThat(post("/subjects/a/versions", "{\"type\":\"int\"}"))
        .startsWith("200")
        .contains("\"id\":1");
    assertThat(post("/subjects/a/versions", "\"long\"")).contains("\"id\":2", "\"version\":2");
    assertThat(post("/subjects/a/versions", "{ \"type\": \"int\" }"))
        .contains("\"id\":1", "\"version\":1");
    assertThat(post("/subjects/b%2Fc/versions", "\"long\"")).contains("\"id\":2", "\"version\":1");

    assertThat(get("/subjects")).isEqualTo("200 [\"a\",\"b/c\"]");
    assertThat(get("/subjects/a/versions")).isEqualTo("200 [1,2]");
    assertThat(get("/subjects/a/versions/latest")).contains("long", "\"id\":2");
    assertThat(get("/schemas/ids/1")).contains("int");
    assertThat(post("/subjects/a", "\"long\"")).contains("\"version\":2");
  }

  @Test
  void refusalsCarryTheProtocolsCodes() throws IOException {
    registry.register("a", "\"int\"");

    assertThat(get("/subjects/b/versions/1")).startsWith("404").contains("40401");
    assertThat(get("/subjects/a/versions/2")).startsWith("404").contains("40402");
    assertThat(get("/schemas/ids/2")).startsWith("404").contains("40403");
    assertThat(post("/subjects/a", "\"long\"")).startsWith("404").contains("40403");
    assertThat(post("/subjects/a/versions", "{")).startsWith("422").contains("42201");
  }

  private String get(String path) throws IOException {
    return reply(open(path));
  }

  private String post(String path, String schema) throws IOException {
    HttpURLConnection http = open(path);
    http.setDoOutput(true);
    JSON.writeValue(http.getOutputStream(), Map.of("schema", schema));
    return reply(http);
  }

  private HttpURLConnection open(String path) throws IOException {
    return (HttpURLConnection) URI.create(registry.url() + path).toURL().openConnection();
  }

  private static String reply(HttpURLConnection http) throws IOException {
    int status = http.getResponseCode();
    try (InputStream body = status == 200 ? http.getInputStream() : http.getErrorStream()) {
      return status + " " + JSON.readTree(body);
    }
  }
}
