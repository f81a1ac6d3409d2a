"""The options that say how to read a topic's messages, for the worker and the verifier."""

from collections.abc import Mapping
from functools import partial
from typing import Any

from stream_dense.cli.help import Topic
from stream_dense.cli.options import combined, option
from stream_dense.errors import InputError
from stream_dense.kafka.decoding.options import (
    ENVELOPES,
    REGISTRY_PASSWORD_VARIABLE,
    ROLES,
    InputFormat,
    RegistryOptions,
)
from stream_dense.rows.filters import parse_where
from stream_dense.rows.naming import SCOPES
from stream_dense.settings.flags import GivenOptions
from stream_dense.sources.options import MEMBERS_HAVE_NO_SIDES, ReadOptions, parse_fields

_option = partial(option, topic=Topic.REGISTRY)

encoding_options = combined(
    _option("--envelope", metavar="|".join(ENVELOPES), help="Find the fields inside this wrapper."),
    _option("--schema-registry", metavar="URL", help="Read Avro, Protobuf and JSON Schema."),
    _option("--schema-registry-username", metavar="NAME", help="Log in to it as this user."),
    _option(
        "--schema-registry-password-file",
        metavar="FILE",
        help=f"Or set {REGISTRY_PASSWORD_VARIABLE}.",
    ),
    _option("--schema-registry-ca", metavar="FILE", help="Trust these, not the system's."),
    _option("--schema-registry-cert", metavar="FILE", help="A client certificate for it."),
    _option("--schema-registry-key", metavar="FILE", help="Its key, if that is a file of its own."),
)


def input_format_from(
    options: Mapping[str, Any], required: frozenset[str] = frozenset()
) -> InputFormat:
    reading = ReadOptions.parse(time_unit=options["time_unit"], names=options.get("names"))
    if reading.serial_dates:
        raise InputError("--time-unit excel is for files. Give one of s, ms, us, ns.")
    roles = (*ROLES, *SCOPES.values())
    fields = parse_fields(options["fields"], (*roles, "date"))
    if not fields.keys() <= set(roles):
        raise InputError(
            f"--fields: a message has no separate date or zone. Use {', '.join(roles)}."
        )
    two_sided = bool(options.get("bipartite") or options.get("together"))
    if "members" in fields and two_sided:
        raise InputError(MEMBERS_HAVE_NO_SIDES)
    return InputFormat(
        fields,
        options["graph_from_key"],
        reading.time_unit,
        required,
        registry=RegistryOptions.parse(options),
        envelope=GivenOptions(options).choice("envelope", ENVELOPES, "") or None,
        where=parse_where(options["where"]),
        naming=reading.naming,
        two_sided=two_sided,
    )
