"""Progress on standard error."""

import sys
from typing import Any

from tqdm.auto import tqdm

LOG_SECONDS = 30.0


def progress_bar(label: str, shown: bool, **options: Any) -> tqdm:
    """In a file or a pipe every refresh stays, so there it seldom refreshes. A notebook redraws as a terminal does."""
    redraws = "ipykernel" in sys.modules or (sys.stderr is not None and sys.stderr.isatty())
    pace = {} if redraws else {"mininterval": LOG_SECONDS, "maxinterval": LOG_SECONDS, "miniters": 0}
    return tqdm(desc=label, disable=not shown, leave=False, **pace, **options)
