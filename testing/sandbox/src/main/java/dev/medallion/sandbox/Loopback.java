package dev.medallion.sandbox;

import java.io.IOException;
import java.io.UncheckedIOException;
import java.net.InetSocketAddress;
import java.net.ServerSocket;

/** The only address that the sandbox listens on. */
public final class Loopback {
  public static final String HOST = "127.0.0.1";

  private Loopback() {}

  /** The port if it is free, or any free one for 0. */
  public static int claim(int port) {
    try (ServerSocket socket = new ServerSocket()) {
      socket.bind(new InetSocketAddress(HOST, port));
      return socket.getLocalPort();
    } catch (IOException e) {
      throw new UncheckedIOException(
          new IOException(
              "Port " + port + " cannot be used: " + e.getMessage() + ". Choose another."));
    }
  }
}
