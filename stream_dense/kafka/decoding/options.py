"""How to read a topic's messages, and where their schema registry is."""

from collections.abc import Collection, Mapping
from dataclasses import dataclass, field
from typing import Any, Self

from stream_dense.errors import InputError
from stream_dense.kafka.client.credentials import http_url, password_of, tls_context
from stream_dense.notation.times import MIN_TIME_US
from stream_dense.rows.columns import INPUT_COLUMNS
from stream_dense.rows.filters import Condition, where_role
from stream_dense.rows.naming import Naming
from stream_dense.settings.flags import flag_of

ROLES = ("time", "source", "target", *INPUT_COLUMNS, "graph", "members")
ENVELOPES = ("connect", "debezium")
REGISTRY_FLAG = "--schema-registry"
REGISTRY_PASSWORD_VARIABLE = "STREAM_DENSE_SCHEMA_REGISTRY_PASSWORD"

_TLS_FILES = ("ca", "cert", "key")


@dataclass(frozen=True, slots=True)
class RegistryOptions:
    """`url` may be several, with commas between. The last three are paths of PEM files."""

    url: str
    username: str | None = None
    password: str | None = field(default=None, repr=False)
    authority: str | None = None
    certificate: str | None = None
    key: str | None = None

    @classmethod
    def parse(cls, options: Mapping[str, Any]) -> Self | None:
        """From the `schema_registry*` options. None if there is no registry."""
        own = {name: value for name, value in options.items() if name.startswith("schema_registry")}
        if not own.get("schema_registry"):
            for name in filter(own.get, own):
                raise InputError(f"{flag_of(name)} needs a registry. Add {REGISTRY_FLAG} URL.")
            return None
        urls = [
            http_url(REGISTRY_FLAG, url.strip(), f"{REGISTRY_FLAG}-username").rstrip("/")
            for url in own["schema_registry"].split(",")
        ]
        username, password = own.get("schema_registry_username"), None
        password_file = own.get("schema_registry_password_file")
        if username:
            flag = f"{REGISTRY_FLAG}-password-file"
            password = password_of(username, flag, password_file, REGISTRY_PASSWORD_VARIABLE)
        elif password_file:
            raise InputError(f"a login needs a user. Add {REGISTRY_FLAG}-username.")
        files = [own.get(f"schema_registry_{name}") for name in _TLS_FILES]
        if any(files):
            tls_context(REGISTRY_FLAG, *files)
            if not all(url.startswith("https") for url in urls):
                raise InputError(f"certificates need TLS. Begin {REGISTRY_FLAG} with https://.")
        return cls(",".join(urls), username, password, *files)


@dataclass(frozen=True, slots=True)
class InputFormat:
    """How to read messages. `fields` maps a role to the user's name for it, with dots if nested.

    A row that lacks one of the `required` columns is rejected. `two_sided` only spares a warning.
    """

    fields: Mapping[str, str] = field(default_factory=dict)
    graph_from_key: bool = False
    time_unit: str | None = None
    required: Collection[str] = ()
    registry: RegistryOptions | None = None
    envelope: str | None = None
    where: tuple[Condition, ...] = ()
    since_us: int = MIN_TIME_US
    naming: Naming = field(default_factory=Naming)
    two_sided: bool = False

    @property
    def paths(self) -> dict[str, str]:
        """Each role's field. A scope has one only if `fields` names it."""
        return {role: role for role in ROLES} | dict(self.fields)

    @property
    def column_paths(self) -> dict[str, str]:
        """The field of each column of a block, in which members stand as the target."""
        paths = self.paths | {where_role(n): each.field for n, each in enumerate(self.where)}
        members = paths.pop("members")
        return paths | ({"target": members} if "members" in self.fields else {})
