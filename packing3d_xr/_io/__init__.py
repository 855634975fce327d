"""Files in and out. Nothing here knows of meshes or measures.

`opening` takes three steps: `finding` the files of a run, `reading` each frame in one of the
`formats`, and making `runs` of the frames. `store` is the package's own file.
"""

from .finding.paths import find_files
from .opening import open_particles, read_points
from .reading import content
from .reading.errors import FormatError
from .runs.following import Follower
from .store import save_particles

__all__ = [
    "Follower",
    "FormatError",
    "content",
    "find_files",
    "open_particles",
    "read_points",
    "save_particles",
]
