"""The streaming service.

    source topic → intake → batches topic → agent → shard (gate → engine) → result topics

`intake`, `agent`, `recovery`, `sender` and `service` do the I/O and read the clock. The rest is
pure: what a shard emits depends on the messages of its partition of the batches topic alone.
"""
