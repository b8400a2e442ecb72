"""Look up the words that headers and cells are known by, which words.txt lists by topic."""

import re
import unicodedata
from functools import lru_cache
from pathlib import Path


def plain(text: str) -> str:
    """Return the text in lower case and without accents."""
    if text.isascii():
        return text.lower()
    letters = unicodedata.normalize("NFKD", text.casefold().replace("ł", "l").replace("ı", "i"))
    return "".join(letter for letter in letters if not unicodedata.combining(letter))


def _read_topics() -> dict[str, set[str]]:
    topics: dict[str, set[str]] = {}
    lines = Path(__file__).with_suffix(".txt").read_text("utf-8")
    for topic, words in re.findall(r"^([^#\n:]+):(.*)", lines, re.M):
        topics.setdefault(topic, set()).update(plain(words).split())
    return topics


WORDS = _read_topics()


def meanings(group: str) -> dict[str, str]:
    """Map each word of a group's topics to its topic, as "compass" maps "north" to "N"."""
    topics = (topic for topic in WORDS if topic.startswith(f"{group} "))
    return {word: topic.partition(" ")[2] for topic in topics for word in WORDS[topic]}


@lru_cache(4096)
def words_of(text: str) -> tuple[str, ...]:
    text = re.sub(r"(?<=[a-z])(?=[A-Z])|(?<=[A-Z]{2})(?=[A-Z][a-z]{2})", " ", text[:200])
    return tuple(re.findall(r"[^\W\d_]+|\d+", plain(text)))


def mentions(text: str, *topics: str) -> bool:
    words = words_of(text)
    spellings = {*words, "".join(words), *map(str.__add__, words, words[1:])}
    return any(spellings & WORDS[topic] for topic in topics)
