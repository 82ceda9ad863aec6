"""A rule language for timetables, and its compiler."""

import pkgutil

# Lets an installed copy be imported from the checkout's root, where two sub-packages lie elsewhere.
__path__ = pkgutil.extend_path(__path__, __name__)
