package dev.medallion.pipeline;

import java.util.ArrayList;
import java.util.Collections;
import java.util.HashSet;
import java.util.List;
import java.util.Set;
import java.util.stream.Collectors;
import java.util.stream.IntStream;

/**
 * What the tables of {@link ModelTest} must hold, in plain Java. Records are in their order of
 * arrival.
 */
final class PipelineModel {
  private static final String UNREAD = "unread";
  private static final String KEPT = "kept";
  private static final String REJECTED = "rejected";

  private record Event(int id, int n) {
    @Override
    public String toString() {
      return id + "|" + n;
    }
  }

  private final List<Event> events = new ArrayList<>();
  private final List<String> dispositions = new ArrayList<>();

  void arrive(int id, int n) {
    events.add(new Event(id, n));
    dispositions.add(UNREAD);
  }

  /** Silver reads what is new, and rejects each {@code n} above the limit. */
  void read(int limit) {
    evaluate(UNREAD, limit);
  }

  void replay(int limit) {
    evaluate(REJECTED, limit);
  }

  /** Silver is dropped, so that it reads everything again. */
  void forget() {
    Collections.fill(dispositions, UNREAD);
  }

  List<String> arrived() {
    return events.stream().map(Event::toString).sorted().toList();
  }

  List<String> silver() {
    return kept().stream().map(Event::toString).sorted().toList();
  }

  List<String> quarantine() {
    return IntStream.range(0, events.size())
        .filter(index -> !dispositions.get(index).equals(KEPT))
        .mapToObj(index -> events.get(index) + "|" + dispositions.get(index))
        .sorted()
        .toList();
  }

  List<String> gold(int buckets) {
    return kept().stream()
        .collect(
            Collectors.groupingBy(event -> event.id() % buckets, Collectors.summingInt(Event::n)))
        .entrySet()
        .stream()
        .map(group -> group.getKey() + "|" + group.getValue())
        .sorted()
        .toList();
  }

  private void evaluate(String which, int limit) {
    Set<Integer> ids =
        kept().stream().map(Event::id).collect(Collectors.toCollection(HashSet::new));
    for (int index = 0; index < events.size(); index++) {
      Event event = events.get(index);
      if (dispositions.get(index).equals(which)) {
        dispositions.set(
            index, event.n() > limit ? REJECTED : ids.add(event.id()) ? KEPT : "duplicate");
      }
    }
  }

  private List<Event> kept() {
    return IntStream.range(0, events.size())
        .filter(index -> dispositions.get(index).equals(KEPT))
        .mapToObj(events::get)
        .toList();
  }
}
