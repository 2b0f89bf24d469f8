"""Reading one SQLite file of a bag, of any distro."""

import sqlite3
from collections.abc import Collection, Iterator
from pathlib import Path

from periodic_rg_ros.bags.storage import Channel, usable_definition


class SqliteFile:
    """A `StorageFile`. It never writes, so a read-only folder serves."""

    def __init__(self, path: Path) -> None:
        self._db = sqlite3.connect(f"{path.absolute().as_uri()}?immutable=1", uri=True)
        self._db.text_factory = lambda data: data.decode(errors="replace")
        try:
            definitions = self._definitions()
            topics = self._db.execute("SELECT id, name, type, serialization_format FROM topics")
            self.channels = {
                key: Channel(topic, kind, definitions.get(kind, ""), serialization)
                for key, topic, kind, serialization in topics
            }
            self.end_ns = 0
            counts = "SELECT topic_id, count(*), max(timestamp) FROM messages GROUP BY topic_id"
            for key, count, last in self._db.execute(counts):
                self.channels[key].count, self.end_ns = count, max(self.end_ns, last)
        except BaseException:
            self.close()
            raise

    def _definitions(self) -> dict[str, str]:
        if not self._db.execute("PRAGMA table_info(message_definitions)").fetchall():
            return {}  # as up to Humble
        query = "SELECT topic_type, encoding, encoded_message_definition FROM message_definitions"
        return {kind: usable_definition(*rest) for kind, *rest in self._db.execute(query)}

    def messages(self, wanted: Collection[int]) -> Iterator[tuple[int, int, bytes]]:
        return self._db.execute(
            "SELECT topic_id, timestamp, data FROM messages "
            f"WHERE topic_id IN ({','.join('?' * len(wanted))}) ORDER BY timestamp, id",
            list(wanted),
        )

    def close(self) -> None:
        self._db.close()
