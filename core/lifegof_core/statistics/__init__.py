"""The statistics, one kind a file. Importing a file registers its statistics."""

from lifegof_core.statistics import (  # noqa: F401
    bands,
    chi_squared,
    edf,
    field,
    likelihood,
    quantile_correlation,
    regression,
    residuals,
    shape,
    spacings,
    stein,
)
