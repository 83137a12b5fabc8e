"""A client of Confluent's Schema Registry, or of any that has its API."""

import base64
import http.client
import json
import ssl
import urllib.error
import urllib.request
from collections.abc import Mapping
from typing import Any
from urllib.parse import quote, unquote, urlsplit

from eddyline._core import wire
from eddyline.errors import BrokerError, SettingsError

SETTINGS = (
    "basic.auth.user.info",
    "bearer.auth.token",
    "ssl.ca.location",
    "ssl.certificate.location",
    "ssl.key.location",
    "ssl.key.password",
)

_TIMEOUT = 5
_MEDIA_TYPE = "application/vnd.schemaregistry.v1+json"
# No such subject, version or schema. A plain 404 means that the address is wrong.
_NOT_FOUND = (40401, 40402, 40403)
_MOST_REFERENCES = 500


class RegistryAwayError(BrokerError):
    """The registry did not answer, and may later."""


class _NotFoundError(SettingsError):
    pass


class Registry:
    """An id's schema never changes, so each is fetched and compiled once."""

    def __init__(self, url: str, settings: Mapping[str, str] | None = None) -> None:
        settings = settings or {}
        if unknown := settings.keys() - set(SETTINGS):
            raise SettingsError(f"--registry has no {min(unknown)}; known: {', '.join(SETTINGS)}")
        try:
            parts = urlsplit(url)
            is_usable = parts.scheme in ("http", "https") and parts.hostname and parts.port != 0
        except ValueError:
            is_usable = False
        if not is_usable or "," in parts.path:
            raise SettingsError("--schema-registry takes one address, such as https://HOST:8081")
        user, _, host = parts.netloc.rpartition("@")
        self.url = f"{parts.scheme}://{host}{parts.path.rstrip('/')}"
        """Without any password."""
        self.schemas = wire.Schemas()
        self.kinds: dict[int, str] = {}
        self._tls = _tls(settings) if parts.scheme == "https" else None
        self._authorization = None
        if user := settings.get("basic.auth.user.info") or unquote(user):
            self._authorization = f"Basic {base64.b64encode(user.encode()).decode()}"
        if token := settings.get("bearer.auth.token"):
            self._authorization = f"Bearer {token.strip()}"

    def load(self, schema_id: int) -> bool:
        """Whether the registry has it. A miss is not remembered: the id may be given out next."""
        try:
            # No registry gives out an id beyond Java's integers.
            if schema_id not in self.kinds and schema_id < 2**31:
                found = self._ask(f"schemas/ids/{schema_id}", "schema")
                kind = found.get("schemaType") or "AVRO"
                references = [] if kind == "JSON" else self._references(found, set())
                self.schemas.add(schema_id, kind, found["schema"], references)
                self.kinds[schema_id] = kind
        except _NotFoundError:
            return False
        return schema_id in self.kinds

    def register(self, subject: str, avro_schema: str) -> int:
        path = f"subjects/{quote(subject, safe='')}/versions"
        return int(self._ask(path, "id", {"schema": avro_schema})["id"])

    def _references(self, schema: Mapping[str, Any], seen: set[str]) -> list[tuple[str, str]]:
        """Each name and text once, after those that it refers to itself."""
        found = []
        for reference in schema.get("references") or []:
            if reference["name"] not in seen and len(seen) < _MOST_REFERENCES:
                seen.add(reference["name"])
                subject = quote(reference["subject"], safe="")
                path = f"subjects/{subject}/versions/{reference['version']}?deleted=true"
                inner = self._ask(path, "schema")
                found += [*self._references(inner, seen), (reference["name"], inner["schema"])]
        return found

    def _ask(self, path: str, wanted: str, body: object = None) -> dict[str, Any]:
        data = None if body is None else json.dumps(body).encode()
        headers = {"Accept": f"{_MEDIA_TYPE}, application/json", "Content-Type": _MEDIA_TYPE}
        request = urllib.request.Request(f"{self.url}/{path}", data, headers)
        if self._authorization:
            request.add_unredirected_header("Authorization", self._authorization)
        name = f"the schema registry at {self.url}"
        try:
            with urllib.request.urlopen(request, timeout=_TIMEOUT, context=self._tls) as response:
                answer = _json_object(response.read())
        except urllib.error.HTTPError as error:
            with error:
                raise _refusal(name, error.code, _json_object(error.read())) from None
        except (OSError, http.client.HTTPException) as error:
            cause = getattr(error, "reason", None) or error
            if isinstance(cause, ssl.SSLCertVerificationError):
                raise SettingsError(
                    f"{name} is not trusted ({cause.verify_message}): "
                    "give --registry ssl.ca.location=FILE"
                ) from None
            raise RegistryAwayError(f"{name} ({cause})") from None
        if wanted not in answer:
            raise SettingsError(f"{self.url} does not answer as a schema registry does")
        return answer


def _refusal(name: str, status: int, answer: Mapping[str, Any]) -> Exception:
    said = f"HTTP {status} {str(answer.get('message', ''))[:200]}".strip()
    if answer.get("error_code") in _NOT_FOUND:
        return _NotFoundError(f"{name} answered {said}")
    if status >= 500 or status in (408, 429):
        return RegistryAwayError(f"{name} ({said})")
    option = "--registry basic.auth.user.info" if status in (401, 403) else "--schema-registry"
    return SettingsError(f"{name} answered {said}: check {option}")


def _json_object(text: bytes) -> dict[str, Any]:
    try:
        found = json.loads(text)
    except ValueError:
        return {}
    return found if isinstance(found, dict) else {}


def _tls(settings: Mapping[str, str]) -> ssl.SSLContext:
    try:
        context = ssl.create_default_context(cafile=settings.get("ssl.ca.location"))
        if certificate := settings.get("ssl.certificate.location"):
            key, password = settings.get("ssl.key.location"), settings.get("ssl.key.password", "")
            context.load_cert_chain(certificate, key, password)
    except OSError as error:
        raise SettingsError(f"a file of --registry ssl.* cannot be used: {error}") from None
    return context
