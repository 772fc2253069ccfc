"""Run biosignal front-end circuits in ngspice, decode what comes out, and score it.

The names in `__all__` are the public interface. Everything in the subpackages is private.
"""

import lazy_loader

# __init__.pyi lists the names. Each is imported on first use, so that the command starts quickly.
__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
