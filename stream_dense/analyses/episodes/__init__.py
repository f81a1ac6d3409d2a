"""Dense episodes, online, with a proven bound. `online/__init__.py` has the proof."""
