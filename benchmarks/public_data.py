"""Where other people's files are looked for. docs/public-data.md says how to get them."""

import os
from pathlib import Path

VARIABLE = "LABNOISE_PUBLIC_DATA"
USUAL_FOLDER = Path(__file__).resolve().parents[2] / "shared" / "data" / "public"
FOLDER = Path(os.environ.get(VARIABLE) or USUAL_FOLDER).expanduser().resolve()
