"""Usage: confluent_client.py produce|consume BROKER REGISTRY TOPIC

"produce" writes orders under two versions of a schema, with the schema's id in the payload or in a
header. "consume" fails unless the topic holds the same orders.
"""

import json
import sys
from datetime import date, datetime, timezone
from decimal import Decimal

from confluent_kafka import Consumer, Producer, TopicPartition
from confluent_kafka.schema_registry import SchemaRegistryClient, header_schema_id_serializer
from confluent_kafka.schema_registry.avro import AvroDeserializer, AvroSerializer
from confluent_kafka.serialization import MessageField, SerializationContext

FIRST = [
    {"name": "id", "type": "long"},
    {"name": "total", "type": {"type": "bytes", "logicalType": "decimal", "precision": 20, "scale": 2}},
    {"name": "placed", "type": {"type": "long", "logicalType": "timestamp-micros"}},
    {"name": "due", "type": {"type": "int", "logicalType": "date"}},
    {"name": "state", "type": {"type": "enum", "name": "State", "symbols": ["OPEN", "PAID"]}},
    {"name": "note", "type": ["null", "string"]},
    {"name": "proof", "type": "bytes"},
    {"name": "counts", "type": {"type": "map", "values": "int"}},
    {
        "name": "lines",
        "type": {
            "type": "array",
            "items": {"type": "record", "name": "Line", "fields": [{"name": "weight", "type": "double"}]},
        },
    },
]
SECOND = FIRST + [{"name": "channel", "type": "string", "default": "shop"}]
COMPRESSIONS = ["none", "gzip", "snappy", "lz4", "zstd"]
ORDERS = [
    {
        "id": 2**53 + number,
        "total": Decimal("-123456789012345678.05") + number,
        "placed": datetime(1969 + number, 12, 31, 23, 59, 59, 999999, timezone.utc),
        "due": date(2024, 2, 25 + number),
        "state": ["OPEN", "PAID"][number % 2],
        "note": [None, "naïve 😀"][number % 2],
        "proof": bytes([0, 255, number]),
        "counts": {"a": number},
        "lines": [{"weight": 0.1}] * number,
        "channel": "shop" if number < 2 else "web",
    }
    for number in range(len(COMPRESSIONS))
]


def produce(client, registry, topic):
    for number, order in enumerate(ORDERS):
        schema = {"type": "record", "name": "Order", "fields": FIRST if number < 2 else SECOND}
        options = {"schema.id.serializer": header_schema_id_serializer} if number % 2 else {}
        context = SerializationContext(topic, MessageField.VALUE, [])
        value = AvroSerializer(registry, json.dumps(schema), conf=options)(order, context)
        producer = Producer(client | {"compression.type": COMPRESSIONS[number]})
        producer.produce(topic, value, headers=context.headers)
        assert producer.flush(30) == 0, "The broker did not take the record."


def consume(client, registry, topic):
    consumer = Consumer(client | {"group.id": "conformance", "enable.auto.commit": False})
    _, end = consumer.get_watermark_offsets(TopicPartition(topic, 0), 30)
    consumer.assign([TopicPartition(topic, 0, 0)])
    decode = AvroDeserializer(registry)
    found = [
        decode(record.value(), SerializationContext(topic, MessageField.VALUE, record.headers()))
        for record in consumer.consume(end, 30)
    ]
    consumer.close()
    assert sorted(found, key=lambda order: order["id"]) == ORDERS, found


if __name__ == "__main__":
    command, broker, url, name = sys.argv[1:]
    settings = {"bootstrap.servers": broker, "enable.metrics.push": False}
    {"produce": produce, "consume": consume}[command](settings, SchemaRegistryClient({"url": url}), name)
