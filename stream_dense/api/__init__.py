"""The Python doors onto the engine. `stream_dense` itself exports the public names."""
