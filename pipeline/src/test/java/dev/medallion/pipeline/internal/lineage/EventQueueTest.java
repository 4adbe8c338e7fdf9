package dev.medallion.pipeline.internal.lineage;

import static java.nio.charset.StandardCharsets.UTF_8;
import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;
import static org.awaitility.Awaitility.await;

import com.google.common.util.concurrent.Uninterruptibles;
import com.sun.net.httpserver.HttpServer;
import dev.medallion.framework.config.Settings;
import dev.medallion.framework.secrets.CredentialVault;
import java.io.IOException;
import java.net.InetAddress;
import java.net.InetSocketAddress;
import java.util.List;
import java.util.Map;
import java.util.concurrent.CopyOnWriteArrayList;
import java.util.concurrent.CountDownLatch;
import java.util.function.IntUnaryOperator;
import org.junit.jupiter.api.AfterEach;
import org.junit.jupiter.api.Test;

class EventQueueTest {
  private final List<String> requests = new CopyOnWriteArrayList<>();
  private final HttpServer server =
      HttpServer.create(new InetSocketAddress(InetAddress.getLoopbackAddress(), 0), 0);

  EventQueueTest() throws IOException {}

  @AfterEach
  void stopServer() {
    server.stop(0);
  }

  @Test
  void eventsOutlastAnOutageAndArriveInOrderWithTheToken() {
    EventQueue outbox = new EventQueue(answering(request -> request == 1 ? 503 : 201, "t0ken"));
    outbox.post(() -> "first");
    outbox.post(() -> "second");
    await().until(() -> requests.size() == 3);
    outbox.close();

    assertThat(requests)
        .containsExactly(
            "/api/v1/lineage Bearer t0ken first",
            "/api/v1/lineage Bearer t0ken first",
            "/api/v1/lineage Bearer t0ken second");
  }

  @Test
  void anEventThatIsRefusedOrCannotBeMadeDoesNotHoldUpTheNext() {
    EventQueue outbox = new EventQueue(answering(request -> request == 1 ? 422 : 200, "t"));
    outbox.post(() -> "refused");
    outbox.post(
        () -> {
          throw new IllegalStateException("unmade");
        });
    outbox.post(() -> "next");
    outbox.close();

    assertThat(requests)
        .map(request -> request.replaceFirst(".* ", ""))
        .containsExactly("refused", "next");
  }

  @Test
  void closingReturnsWhileTheReceiverHasYetToAnswer() {
    CountDownLatch released = new CountDownLatch(1);
    EventQueue outbox =
        new EventQueue(
            answering(
                request -> {
                  Uninterruptibles.awaitUninterruptibly(released);
                  return 200;
                },
                "t"));
    outbox.post(() -> "first");
    outbox.post(() -> "second");
    outbox.close();

    assertThat(requests).containsExactly("/api/v1/lineage Bearer t first");
    released.countDown();
  }

  @Test
  void aTokenThatNoHeaderCanHoldIsRefusedWithoutBeingQuoted() {
    assertThatThrownBy(() -> answering(request -> 200, "hunter2\nmore").receive("{}"))
        .hasMessageContaining("open-lineage.credential")
        .hasMessageNotContaining("hunter2");
    assertThat(requests).isEmpty();
  }

  private LineageTransport answering(IntUnaryOperator status, String token) {
    server.createContext(
        "/",
        exchange -> {
          requests.add(
              exchange.getRequestURI()
                  + " "
                  + exchange.getRequestHeaders().getFirst("Authorization")
                  + " "
                  + new String(exchange.getRequestBody().readAllBytes(), UTF_8));
          exchange.sendResponseHeaders(status.applyAsInt(requests.size()), -1);
          exchange.close();
        });
    server.start();
    return LineageOptions.receiver(
        Settings.of(
            Map.of(
                "url",
                "http://127.0.0.1:" + server.getAddress().getPort(),
                "credential",
                "env:TOKEN")),
        CredentialVault.inMemory(Map.of("env:TOKEN", token)));
  }
}
