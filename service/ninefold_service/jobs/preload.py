"""What the fork server imports first. Modules live for ever, so no collection need walk them."""

import gc

# Collecting meanwhile would add two fifths to the time of the import.
gc.disable()
import ninefold.catalog  # noqa: E402, F401

gc.freeze()
gc.enable()
