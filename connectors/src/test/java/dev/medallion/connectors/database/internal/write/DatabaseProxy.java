package dev.medallion.connectors.database.internal.write;

import static java.nio.charset.StandardCharsets.UTF_8;

import com.google.common.util.concurrent.Uninterruptibles;
import dev.medallion.fixtures.TestDatabase;
import dev.medallion.sandbox.Loopback;
import java.io.IOException;
import java.net.InetAddress;
import java.net.ServerSocket;
import java.net.Socket;
import java.net.URI;
import java.util.concurrent.CountDownLatch;
import java.util.concurrent.ExecutorService;
import java.util.concurrent.Executors;
import java.util.concurrent.atomic.AtomicBoolean;
import java.util.concurrent.atomic.AtomicReference;
import java.util.function.Predicate;
import org.jspecify.annotations.Nullable;

/**
 * Stands before a database, and breaks the first connection that commits a ledger entry, or lets
 * one hang.
 */
final class DatabaseProxy implements AutoCloseable {
  enum Cut {
    NOTHING,
    REQUEST,
    REPLY,
    /** The reply is lost, and the database cannot be reached afterwards. */
    REPLY_AND_SERVER
  }

  private final ServerSocket listener =
      new ServerSocket(0, 50, InetAddress.getByName(Loopback.HOST));
  private final ExecutorService threads = Executors.newCachedThreadPool();
  private final AtomicBoolean done = new AtomicBoolean();
  private final CountDownLatch closed = new CountDownLatch(1);
  private final URI database;
  private final Cut cut;
  private final AtomicReference<@Nullable String> hangAt = new AtomicReference<>();

  DatabaseProxy(TestDatabase database, Cut cut) throws IOException {
    this.database = URI.create(database.jdbcUrl().substring("jdbc:".length()));
    this.cut = cut;
    threads.submit(this::serve);
  }

  /** Without TLS, so that the statements can be seen. */
  String jdbcUrl() {
    return "jdbc:"
        + database.toString().replace(":" + database.getPort(), ":" + listener.getLocalPort())
        + "?sslMode=DISABLED";
  }

  /** The next connection that sends this text stays open, and passes on nothing more. */
  void hangAt(String text) {
    hangAt.set(text);
  }

  boolean hasCut() {
    return done.get();
  }

  @Override
  public void close() throws IOException {
    listener.close();
    closed.countDown();
    threads.shutdownNow();
  }

  private Void serve() throws IOException {
    while (true) {
      Socket client = listener.accept();
      if (done.get() && cut == Cut.REPLY_AND_SERVER) {
        client.close();
        continue;
      }
      Socket server = new Socket(database.getHost(), database.getPort());
      AtomicBoolean committing = new AtomicBoolean();
      AtomicBoolean recorded = new AtomicBoolean();
      threads.submit(
          () ->
              relay(
                  client,
                  server,
                  request -> {
                    String text = hangAt.get();
                    if (text != null
                        && request.contains(text)
                        && hangAt.compareAndSet(text, null)) {
                      Uninterruptibles.awaitUninterruptibly(closed);
                      return false;
                    }
                    if (cut != Cut.NOTHING && recorded.get() && done.compareAndSet(false, true)) {
                      committing.set(true);
                      return cut != Cut.REQUEST;
                    }
                    recorded.set(
                        request.contains("INSERT INTO") && request.contains("_medallion_ledger"));
                    return true;
                  }));
      threads.submit(() -> relay(server, client, reply -> !committing.get()));
    }
  }

  private static Void relay(Socket from, Socket to, Predicate<String> passes) throws IOException {
    try (from;
        to) {
      to.setTcpNoDelay(true);
      byte[] bytes = new byte[65_536];
      int length = from.getInputStream().read(bytes);
      while (length > 0 && passes.test(new String(bytes, 0, length, UTF_8))) {
        to.getOutputStream().write(bytes, 0, length);
        length = from.getInputStream().read(bytes);
      }
      return null;
    }
  }
}
