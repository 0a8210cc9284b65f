"""The mark by which a document that we wrote is later known to be unchanged."""

import hashlib


def fingerprint(text: bytes) -> str:
    return hashlib.sha256(text).hexdigest()
