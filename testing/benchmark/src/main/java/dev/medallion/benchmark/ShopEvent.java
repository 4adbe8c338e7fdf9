package dev.medallion.benchmark;

import static java.nio.charset.StandardCharsets.UTF_8;

import java.math.BigDecimal;
import java.time.Instant;
import java.util.List;
import java.util.UUID;
import java.util.random.RandomGenerator;
import org.jspecify.annotations.Nullable;

/**
 * Something that a visitor did in a shop. One without a user, or with a negative amount, is
 * invalid.
 */
record ShopEvent(
    String id,
    long millis,
    @Nullable Long user,
    String session,
    String country,
    String kind,
    int product,
    int quantity,
    long cents,
    String page) {
  private static final List<String> COUNTRIES =
      List.of("US DE GB FR JP BR IN CA AU ES IT NL SE PL MX KR CH NO DK IE".split(" "));
  private static final List<String> KINDS =
      List.of("view", "search", "add_to_cart", "checkout", "purchase");
  private static final List<String> AISLES =
      List.of("books", "garden", "kitchen", "music", "outdoors", "toys");

  static ShopEvent draw(RandomGenerator random, long millis) {
    int product = random.nextInt(50_000);
    return new ShopEvent(
        new UUID(random.nextLong(), random.nextLong()).toString(),
        millis,
        random.nextLong(5_000_000),
        Long.toHexString(random.nextLong() | Long.MIN_VALUE),
        COUNTRIES.get(random.nextInt(COUNTRIES.size())),
        KINDS.get(random.nextInt(KINDS.size())),
        product,
        1 + random.nextInt(5),
        1 + random.nextInt(50_000),
        "/shop/" + AISLES.get(product % AISLES.size()) + "/products/" + product + "?from=listing");
  }

  ShopEvent withoutUser() {
    return new ShopEvent(id, millis, null, session, country, kind, product, quantity, cents, page);
  }

  ShopEvent withNegativeAmount() {
    return new ShopEvent(id, millis, user, session, country, kind, product, quantity, -cents, page);
  }

  BigDecimal amount() {
    return BigDecimal.valueOf(cents, 2);
  }

  /** No value needs escaping. */
  byte[] json() {
    return ("{\"event_id\":\""
            + id
            + "\",\"event_time\":\""
            + Instant.ofEpochMilli(millis)
            + "\",\"user_id\":"
            + user
            + ",\"session_id\":\""
            + session
            + "\",\"country\":\""
            + country
            + "\",\"kind\":\""
            + kind
            + "\",\"product_id\":"
            + product
            + ",\"quantity\":"
            + quantity
            + ",\"amount\":"
            + amount()
            + ",\"page\":\""
            + page
            + "\"}")
        .getBytes(UTF_8);
  }
}
